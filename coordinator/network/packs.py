"""Plans in whole packs, as a mixed-integer programme in public values."""

import warnings
from typing import Any

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.network.obstacle import VERBS, Obstacle, first_few, named_nodes, named_routes
from coordinator.network.programme import incidence, node_bounds
from otnode.model.groups import Floats, Ints

EFFORT = 200
"""The nodes of HiGHS's search tree, for one programme. Unlike seconds, a count repeats."""

PACKED_EDGES = 50_000
_DUST = 1e-9


def in_packs(amounts: Floats, pack: Floats, *, up: bool) -> Floats:
    """How many packs lie just above or below each amount. With a NaN pack, NaN."""
    count = amounts / pack
    return np.ceil(count - _DUST) + 0.0 if up else np.floor(count + _DUST)


def times(counts: Floats, pack: Floats) -> Floats:
    """Three packs of 0.1 are 0.3."""
    return np.array([float(f"{amount:.15g}") + 0.0 for amount in counts * pack])


class Packing:
    """One variable for each edge: its amount over its `step`, which is its pack if it has one."""

    def __init__(self, network: Network) -> None:
        assert network.pack is not None
        self.network, pack = network, network.pack[network.source]
        self.unit = float(np.nanmin(network.pack))
        if network.options.whole_units:
            pack = np.where(np.isnan(pack), 1.0, pack)
        self.whole = ~np.isnan(pack)
        self.step = np.where(self.whole, pack, self.unit)
        least, most = network.limits
        self.least = np.where(self.whole, in_packs(least, pack, up=True), least / self.unit)
        self.most = np.where(self.whole, in_packs(most, pack, up=False), most / self.unit)
        self.rows = incidence(network).multiply(self.step / self.unit).tocsc()
        """Each node's total, in `unit`s, as are `low` and `high`."""
        self.low, self.high = (bound / self.unit for bound in node_bounds(network))

    def solve(
        self, cost: Floats, constraints: Any, edges: Ints | slice = slice(None), gap: float = 0.0
    ) -> Floats | None:
        """Counts within `gap` of the least cost, or else the best that `EFFORT` finds, if any.
        Columns after those of `edges` are any amounts from 0 up."""
        from scipy.optimize import milp

        whole, least, most = self.whole[edges], self.least[edges], self.most[edges]
        more = (0, len(cost) - len(whole))
        with warnings.catch_warnings(action="ignore"):  # that scipy passes the gap on unread
            found = milp(
                cost,
                integrality=np.pad(whole, more),
                bounds=(np.pad(least, more), np.pad(most, more, constant_values=np.inf)),
                constraints=constraints,
                options={"node_limit": EFFORT, "mip_rel_gap": 0.02, "mip_abs_gap": gap},
            )
        if found.x is None:
            return None
        counts = np.clip(found.x[: len(whole)], least, most)
        return np.asarray(np.where(whole, np.rint(counts), counts))

    def any_plan(self) -> Floats | None:
        """Counts that keep every bound, or None if none are found."""
        return self.solve(np.zeros(self.network.edges), (self.rows, self.low, self.high))


def unpackable(network: Network) -> list[Obstacle]:
    """The bounds that whole packs cannot keep, in a network that is otherwise feasible."""
    if network.pack is None:
        return []
    if network.edges > PACKED_EDGES:
        return [
            Obstacle(
                f"{network.edges:,} edges, and with packs the limit is {PACKED_EDGES:,}",
                edge=PACKED_EDGES,
            )
        ]
    packing = Packing(network)
    if found := _odd_routes(packing) + _odd_nodes(packing):
        return found
    return [] if packing.any_plan() is not None else _missed_bounds(packing)


def _odd_routes(packing: Packing) -> list[Obstacle]:
    network, (least, most) = packing.network, packing.network.limits

    def describe(edge: int) -> Obstacle:
        return Obstacle(
            f"infeasible: {named_routes(network, [edge])} must carry "
            f"{_span(least[edge], most[edge])}, which whole packs of {packing.step[edge]:.15g} "
            "cannot make",
            edge=edge,
        )

    return first_few(np.flatnonzero(packing.least > packing.most).tolist(), describe)


def _odd_nodes(packing: Packing) -> list[Obstacle]:
    """Those with no total in their bounds, as the smallest pack or a common divisor shows."""
    network, cases = packing.network, []
    for side, node in network.nodes():
        edges = network.edges_of(side, node)
        least, most = side.minimum[node], side.maximum[node]
        if not (least and len(edges) and packing.whole[edges].all()):
            continue
        packs = np.unique(packing.step[edges])
        if len(packs) == 1:
            divisor = packs[0]
        else:
            divisor = np.nan if (packs % 1).any() else np.gcd.reduce(packs.astype(np.int64))
        if packs[0] > most or in_packs(least, divisor, up=True) > in_packs(most, divisor, up=False):
            cases.append((side, node, packs))

    def describe(case: Any) -> Obstacle:
        side, node, packs = case
        message = (
            f"infeasible: {named_nodes(side, [node])} must {VERBS[side.role]} "
            f"{_span(side.minimum[node], side.maximum[node])}, which whole packs of "
            f"{' and '.join(f'{pack:.15g}' for pack in packs)} cannot make"
        )
        return Obstacle(message, side.role, (node,), short=True)

    return first_few(cases, describe)


def _missed_bounds(packing: Packing) -> list[Obstacle]:
    """Those that the nearest plan misses. It is the minimums that give way, if that is enough."""
    import scipy.sparse

    network, count = packing.network, len(packing.low)
    give = scipy.sparse.eye_array(count)
    cost = np.concatenate([np.zeros(network.edges), np.ones(count), np.full(count, 1e3)])
    rows = scipy.sparse.hstack([packing.rows, give, -give], format="csc")
    counts = packing.solve(cost, (rows, packing.low, packing.high))
    totals = packing.rows @ (packing.least if counts is None else counts)
    low, high = (
        totals < packing.low * (1 - BOUND_TOLERANCE),
        totals > packing.high * (1 + BOUND_TOLERANCE),
    )
    nodes = list(network.nodes())

    def describe(at: int) -> Obstacle:
        side, node = nodes[at]
        name, bound = ("min", side.minimum) if low[at] else ("max", side.maximum)
        message = (
            f"infeasible: no plan in whole packs was found that keeps every bound. In the nearest, "
            f"{named_nodes(side, [node])} would {VERBS[side.role]} "
            f"{totals[at] * packing.unit:.12g}, and its {name} is {bound[node]:.15g}"
        )
        return Obstacle(message, side.role, (node,), short=bool(low[at]))

    return first_few(np.flatnonzero(low | high).tolist(), describe)


def _span(least: float, most: float) -> str:
    return f"exactly {least:.15g}" if least == most else f"from {least:.15g} to {most:.15g}"
