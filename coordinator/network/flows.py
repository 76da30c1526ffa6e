"""Find the groups of nodes that need more than all their neighbours can give (Hall's condition).

scipy's maximum flow takes 32-bit integers, and real bounds span any number of digits. So the flow
is built in phases: each routes what is still needed, counted in a unit just large enough to fit.
An edge never carries more than either end's bound, so rounding moves each node's bound by a tiny
share of itself, however large the other nodes are. Whole numbers are not rounded at all.
"""

from typing import NamedTuple

import numpy as np

from otnode.model.groups import Flags, Floats, Ints

EXACT = 2.0**53
"""Whole numbers add up exactly below this."""

_UNITS = 2**29  # an edge and its reverse must fit in an int32 together
_SERVED = 1e-12
_TIGHT = 1e-10  # above _SERVED, so that rounding cannot leave a group undecided


class Market(NamedTuple):
    """Edge k joins `taker[k]`, an index of `need`, to `giver[k]`, an index of `stock`."""

    need: Floats
    stock: Floats
    taker: Ints
    giver: Ints

    def capped(self, most: Floats) -> "Market":
        """The market in which no edge carries over `most`. Its further nodes come last.

        A capped edge becomes a new giver that holds the cap, and a new taker that needs as much.
        What the edge's taker draws from the new giver, the new taker must draw from the old one.
        """
        need, stock, taker, giver = self
        binds = most < np.minimum(need[taker], stock[giver])
        new = np.arange(binds.sum())
        takers, givers = new + len(need), new + len(stock)
        return Market(
            np.concatenate([need, most[binds]]),
            np.concatenate([stock, most[binds]]),
            np.concatenate([taker[~binds], taker[binds], takers, takers]),
            np.concatenate([giver[~binds], givers, givers, giver[binds]]),
        )


def short_groups(market: Market, *, whole: bool) -> list[tuple[Ints, Ints]]:
    """Each group of takers that cannot be served, with all the givers that it reaches.

    If all the numbers are `whole`, and the needs add up to less than `EXACT`, so is the answer.
    """
    need, stock, taker, giver = market
    if not need.any():
        return []
    need = need.copy()
    need[taker[np.isinf(stock[giver])]] = 0
    wanted = need[taker] > 0
    taker, giver = taker[wanted], giver[wanted]
    stock = np.where(np.isinf(stock), 0, stock)
    if _shares_suffice(need, stock, taker, giver):
        return []
    stuck = _stuck(need, stock, taker, giver, whole and need.sum() < EXACT)
    taker_group, giver_group = _components(stuck, len(stock), taker, giver)
    groups = np.unique(taker_group[stuck])
    takers, givers = _members(taker_group, groups), _members(giver_group, groups)
    return list(zip(takers, givers, strict=True))


def _shares_suffice(need: Floats, stock: Floats, taker: Ints, giver: Ints) -> bool:
    """Whether each taker can draw on its givers in proportion to their stock. This settles most
    networks, and every complete one, without a flow."""
    reach = np.bincount(taker, stock[giver], len(need))
    if (need > reach).any():
        return False
    return bool((np.bincount(giver, need[taker] / reach[taker], len(stock)) <= 1).all())


def _stuck(need: Floats, stock: Floats, taker: Ints, giver: Ints, whole: bool) -> Flags:
    tight, served = (0.0, 0.0) if whole else (_TIGHT, _SERVED)
    stuck = np.zeros(len(need), dtype=np.bool_)
    lacking, spare, flow = need.copy(), stock.copy(), np.zeros(len(taker))
    while lacking.any():
        unit = lacking.sum() / _UNITS
        unit = np.ceil(unit) if whole else unit
        moved, reached = _phase(lacking, spare, flow, taker, giver, unit)
        flow += moved
        lacking -= np.bincount(taker, moved, len(need))
        spare -= np.bincount(giver, moved, len(stock))

        taker_group, giver_group = _components(reached, len(stock), taker, giver)
        count = len(need) + len(stock)
        asked = np.bincount(taker_group, need * reached, count)
        short = asked * (1 + tight) > np.bincount(giver_group, stock, count)
        # A short group leaves with its givers, so that the unit can shrink to suit the rest. Any
        # other group that was reached lacks only what this phase's unit was too coarse to carry.
        stuck |= short[taker_group]
        gone = short[giver_group[giver]]
        lacking += np.bincount(taker[gone], flow[gone], len(need))
        taker, giver, flow = taker[~gone], giver[~gone], flow[~gone]
        lacking[stuck | (lacking <= served * need)] = 0
    return stuck


def _phase(
    lacking: Floats, spare: Floats, flow: Floats, taker: Ints, giver: Ints, unit: float
) -> tuple[Floats, Flags]:
    """The change in each edge's flow, and the takers on the wanting side of the minimum cut."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    takers, givers = np.arange(len(lacking)), np.arange(len(spare)) + len(lacking)
    start, end = len(takers) + len(givers), len(takers) + len(givers) + 1
    tails = np.concatenate([np.full_like(takers, start), taker, givers[giver], givers])
    heads = np.concatenate([takers, givers[giver], taker, np.full_like(givers, end)])
    room = np.concatenate([lacking, np.full(len(taker), np.inf), flow, spare])
    units = np.clip(room / unit, 0, _UNITS + 1).astype(np.int32)
    used = units > 0
    ends = tails[used].astype(np.int32), heads[used].astype(np.int32)
    graph = csr_array((units[used], ends), shape=(end + 1, end + 1))
    routed = maximum_flow(graph, start, end).flow
    reached = np.zeros(end + 1, dtype=np.bool_)
    reached[breadth_first_order(graph > routed, start, return_predecessors=False)] = True
    moved = routed[taker, givers[giver]] * unit if len(taker) else flow
    return np.asarray(moved, dtype=np.float64).ravel(), reached[takers]


def _components(chosen: Flags, givers: int, taker: Ints, giver: Ints) -> tuple[Ints, Ints]:
    """Label takers and givers by connected part, over the edges of the chosen takers."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    kept, count = chosen[taker], len(chosen) + givers
    ends = taker[kept], giver[kept] + len(chosen)
    graph = csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    labels = connected_components(graph, directed=False)[1].astype(np.int64)
    return labels[: len(chosen)], labels[len(chosen) :]


def _members(labels: Ints, groups: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    starts = np.searchsorted(labels[order], groups).tolist()
    ends = np.searchsorted(labels[order], groups, side="right").tolist()
    return [order[start:end] for start, end in zip(starts, ends, strict=True)]
