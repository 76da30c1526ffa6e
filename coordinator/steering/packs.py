"""The plan in whole packs that is nearest to the agreed one. It never sees a private value.

One programme over thousands of targets would take hours. So targets are settled a few at a time,
smallest first, and each block makes up for what the earlier ones drew from each source.
"""

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.network.packs import Packing, times
from coordinator.network.priorities import declared_worth
from otnode.model.errors import RunError
from otnode.model.groups import Flags, Floats, Ints

_BLOCK = 12
_NEAR_ENOUGH = 0.5
"""For each node, in smallest packs: a search for less than this is not worth its time."""

# What moving one unit costs, where moving a total off its bound costs 1.
_OFF_NO_BOUND = 0.25
_SWAP = 0.02
_DEAREST = 1e4


def whole_packs(network: Network, plan: Floats) -> Floats:
    packing = Packing(network)
    search = _Search(packing, plan)
    order = np.argsort(network.totals(network.targets, plan), kind="stable")
    place = np.argsort(order)[network.target]
    for end in reversed(range(len(order), 0, -_BLOCK)):
        size = _BLOCK
        # A block with no way left reopens those before it.
        while not search.settle(
            np.flatnonzero((end - size <= place) & (place < end)), place >= end
        ):
            if size >= end:
                raise RunError("no plan in whole packs was found that keeps every bound")
            size *= 4
    amounts = times(search.counts, packing.step)
    if network.violation(amounts) > BOUND_TOLERANCE:
        raise RunError("no plan in whole packs was found that keeps every bound")
    return amounts


class _Search:
    """`counts` starts as the agreed plan, and becomes whole block by block."""

    def __init__(self, packing: Packing, plan: Floats) -> None:
        self._packing = packing
        self._agreed = plan / packing.step
        self.counts = self._agreed.copy()
        self._totals = packing.rows @ self._agreed
        bound = np.isclose(self._totals, [packing.low, packing.high], 1e-5, 0).any(axis=0)
        self._node_cost = np.where(bound, 1.0, _OFF_NO_BOUND)
        self._edge_costs = _edge_costs(packing.network, plan) * packing.step / packing.unit

    def settle(self, edges: Ints, later: Flags) -> bool:
        from scipy.sparse import block_array, diags_array, eye_array

        if not len(edges):
            return True
        packing, agreed = self._packing, self._agreed[edges]
        nodes = np.unique(packing.rows[:, edges].indices)
        rows = packing.rows[:, edges][nodes]

        def beside(counts: Floats) -> Floats:
            """The nodes' totals outside this block, if later blocks take these counts."""
            counts = np.where(later, counts, self.counts)
            counts[edges] = 0
            return np.asarray((packing.rows @ counts)[nodes])

        # After the counts come each one's rise and fall, and then each total's.
        edge, node, part = eye_array(len(edges)), eye_array(len(nodes)), agreed % 1
        goal = self._totals[nodes] - beside(self._agreed)
        # No whole count lies nearer than its floor and ceiling. Saying so shortens the search.
        part = part * packing.whole[edges]
        hull = diags_array(part), diags_array(1 - part)
        matrix = block_array([
            [rows, None, None, None, None],
            [rows, None, None, -node, node],
            [edge, -edge, edge, None, None],
            [None, hull[0], hull[1], None, None],
        ])  # fmt: skip
        low = packing.low[nodes] - beside(packing.most), goal, agreed, part * (1 - part)
        high = packing.high[nodes] - beside(packing.least), goal, agreed, part + np.inf
        cost = np.zeros(len(edges)), *self._edge_costs[:, edges], *[self._node_cost[nodes]] * 2
        constraints = matrix.tocsc(), np.concatenate(low), np.concatenate(high)
        found = packing.solve(np.concatenate(cost), constraints, edges, _NEAR_ENOUGH * len(nodes))
        if found is not None:
            self.counts[edges] = found
        return found is not None


def _edge_costs(network: Network, plan: Floats) -> Floats:
    """Of raising and of lowering each amount. Which source serves a target matters little, unless
    a private value can tell them apart, or the route is dearer than those that the target uses."""
    swap = np.where(network.privately_routed, 1.0, _SWAP)
    public, targets = network.public, network.targets
    usual = np.full(len(targets.names), np.inf)
    np.minimum.at(usual, network.target[plan > 0], public[plan > 0])
    best = np.full(len(targets.names), -np.inf)
    np.maximum.at(best, network.target, public)
    dearer = np.maximum(np.minimum(usual, best)[network.target] - public, 0)
    worth = (np.abs(public) + declared_worth(network))[plan > 0]
    typical = float(np.median(worth)) if worth.any() else 0.0
    dearer = np.minimum(dearer / (typical or dearer.mean() or 1.0), _DEAREST)
    return np.stack([swap + dearer, swap])
