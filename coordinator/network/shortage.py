"""Lower the targets' minimums that cannot all be met, as evenly as can be.

The smallest fraction met is made as large as possible, then the next. Parts of the network are
each given one level, at which they use up their stock. A group that falls short at its part's
level becomes a part of its own, and so on until none does. This is Fujishige's decomposition, and
Groenevelt's for whole numbers.

Every party works this out for itself, and all must get the same numbers. So they come from sums,
products and quotients in a fixed order, and a flow only says who belongs to which part.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from coordinator.network.feasibility import SLACK, market, overfilled, unserved
from coordinator.network.flows import Market, short_groups
from coordinator.network.network import Network
from coordinator.network.packs import PACKED_EDGES, Packing, in_packs, times
from otnode.model.groups import Floats, Ints
from otnode.model.side import Routes, Side

_HALVINGS = 64
_EVEN = 1e-9
"""Levels that differ by less than this share are one level."""


def shared(network: Network) -> Network:
    """The network with its shortage spread, if it has one and its options say so."""
    if network.options.shortage != "share" or overfilled(network):
        return network
    if network.pack is not None and network.edges <= PACKED_EDGES:
        return _shared_in_packs(network, network.pack)
    if not unserved(network, network.targets):
        return network
    asked, whole = network.targets.minimum, network.options.whole_units
    bounds = network.sources.maximum, *(network.routes or ())
    return _lowered(network, _evenly(network, asked, asked, *bounds, whole=whole))


def remaining(network: Network, absent: Collection[str]) -> Network:
    """The network in which these nodes handle nothing. Any shortage is shared afresh."""
    if not absent:
        return network
    names = set(absent)
    away = {side.role: np.array([name in names for name in side.names]) for side in network.sides}
    closed = away["source"][network.source] | away["target"][network.target]
    routes = Routes(*(np.where(closed, 0.0, limit) for limit in network.limits))

    def left(side: Side, minimum: Floats) -> Side:
        return replace(
            side,
            minimum=np.where(away[side.role], 0.0, minimum),
            maximum=np.where(away[side.role], 0.0, side.maximum),
            routes=routes.at(network.order[side.role]).if_any(),
        )

    sources = left(network.sources, network.sources.minimum)
    targets = left(network.targets, network.as_asked)
    return shared(replace(network, sources=sources, targets=targets, asked=None))


def _shared_in_packs(network: Network, pack: Floats) -> Network:
    """Packs of one size are shared exactly, as whole units are. Of several sizes, minimums are
    shared as if packs could be split, and then rounded down until whole packs keep them."""
    packing, targets = Packing(network), network.targets
    if (packing.least > packing.most).any():
        return network
    asked, stock = targets.minimum, in_packs(network.sources.maximum, pack, up=False)
    if (pack == pack[0]).all():
        enough = in_packs(asked, pack[0], up=True)
        top = np.minimum(enough, in_packs(targets.maximum, pack[0], up=False))
        counts = _evenly(
            network, asked / pack[0], top, stock, packing.least, packing.most, whole=True
        )
        return _lowered(network, np.where(counts < enough, times(counts, pack[0]), asked))

    stock = np.where(np.isnan(pack), network.sources.maximum, stock * pack)
    routes = packing.least * packing.step, packing.most * packing.step
    even = _evenly(network, asked, asked, stock, *routes, whole=network.options.whole_units)
    step = np.where(packing.whole, packing.step, np.nan)
    smallest, largest = np.full((2, len(asked)), np.nan)
    np.fmin.at(smallest, network.target, step)
    np.fmax.at(largest, network.target, step)
    down = np.fmin(even, times(in_packs(even, smallest, up=False), smallest))
    awkward = (even < asked) | (in_packs(even, smallest, up=True) * smallest > targets.maximum)
    for minimum in (np.where(even < asked, down, even), np.where(awkward, down, even), down):
        if Packing(lowered := _lowered(network, minimum)).any_plan() is not None:
            return lowered
    # Any plan can be put in packs so that nobody loses more than one (Bezáková and Dani).
    return _lowered(network, np.maximum(even - np.nan_to_num(largest), 0))


def _lowered(network: Network, minimum: Floats) -> Network:
    asked = network.targets.minimum
    if (minimum >= asked).all():
        return network
    targets = replace(network.targets, minimum=np.minimum(minimum, asked))
    return replace(network, targets=targets, asked=asked)


def _evenly(
    network: Network, asked: Floats, top: Floats, stock: Floats, *routes: Floats, whole: bool
) -> Floats:
    """The amount, up to `top`, that each target can be promised."""
    targets = network.targets
    sure = network.totals(targets, routes[0]) if routes else np.zeros(len(asked))
    need, stock, taker, giver = market(network, targets, top, stock, *routes)
    count, need = len(asked), need.copy()
    # Names settle ties, so that the order of the rows does not.
    rank = np.argsort(sorted(range(count), key=targets.names.__getitem__))
    taker_part, giver_part = np.zeros(len(need), np.int64), np.zeros(len(stock), np.int64)
    promised, parts = np.maximum(top, sure), 1
    while True:
        need[:count] = promised - sure
        inside = taker_part[taker] == giver_part[giver]
        exact = whole or (parts == 1 and _are_whole(need) and _are_whole(stock))
        within = Market(need * (1 if exact else 1 - _EVEN), stock, taker[inside], giver[inside])
        before = len(np.union1d(taker_part, giver_part)) + (parts > 1)
        for takers, givers in short_groups(within, whole=exact):
            taker_part[takers], giver_part[givers], parts = parts, parts, parts + 1
        if len(np.union1d(taker_part, giver_part)) + (parts > 1) == before:
            slight = (promised > asked * (1 - SLACK)) & (asked != np.floor(asked))
            return promised if whole else np.where(slight, asked, promised)
        part = taker_part[:count]
        room = np.zeros(parts) + np.bincount(giver_part, stock, parts)
        room += np.bincount(part, sure, parts)
        room -= np.bincount(taker_part[count:], need[count:], parts)
        room[0] = np.inf  # those who were never short
        promised = _levelled(asked, top, sure, part, room, rank if whole else None)


def _are_whole(amounts: Floats) -> bool:
    return bool((amounts == np.floor(amounts)).all())


def _levelled(
    asked: Floats, top: Floats, sure: Floats, part: Ints, room: Floats, rank: Ints | None
) -> Floats:
    """Each part's `room`, as one fraction of what its targets `asked` but never below `sure`.
    With a `rank` to settle ties, in whole numbers."""

    def total(amounts: Floats) -> Floats:
        return np.asarray(np.bincount(part, amounts, len(room)), dtype=np.float64)

    def at(level: Floats) -> Floats:
        amounts = level[part] * asked
        return np.asarray(
            np.clip(amounts if rank is None else np.ceil(amounts), sure, np.maximum(top, sure))
        )

    level = np.zeros(len(room))
    for halving in range(_HALVINGS):
        higher = np.minimum(level + 0.5**halving, 1)
        level = np.where(total(at(higher)) <= room, higher, level)
    if rank is None:
        rising = level[part] * asked >= sure
        left, among = room - total(sure * ~rising), total(asked * rising)
        with np.errstate(invalid="ignore", divide="ignore"):
            amounts = np.where(rising & (asked > 0), asked * left[part] / among[part], 0)
        return np.asarray(np.maximum(np.minimum(amounts, asked), sure))
    # The last units go to those with the smallest fraction, and first where they raise it most.
    amounts = at(level * (1 - 2.0**-50))
    waiting = np.flatnonzero(amounts < top)
    keys = rank[waiting], asked[waiting], amounts[waiting] / asked[waiting], part[waiting]
    waiting = waiting[np.lexsort(keys)]
    place = np.arange(len(waiting)) - np.searchsorted(part[waiting], part[waiting])
    amounts[waiting] += place < (room - total(amounts))[part[waiting]]
    return amounts
