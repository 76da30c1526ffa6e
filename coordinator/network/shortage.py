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
from otnode.model.groups import Floats, Ints
from otnode.model.side import Routes, Side

_HALVINGS = 64
_EVEN = 1e-9
"""Levels that differ by less than this share are one level."""


def shared(network: Network) -> Network:
    """The network with its shortage spread, if it has one and its options say so."""
    if network.options.shortage != "share" or overfilled(network):
        return network
    if not unserved(network, network.targets):
        return network
    bounds = network.targets.minimum, network.sources.maximum, *(network.routes or ())
    return _lowered(network, _evenly(network, *bounds, whole=network.options.whole_units))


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


def _lowered(network: Network, minimum: Floats) -> Network:
    asked = network.targets.minimum
    if (minimum >= asked).all():
        return network
    targets = replace(network.targets, minimum=np.minimum(minimum, asked))
    return replace(network, targets=targets, asked=asked)


def _evenly(network: Network, asked: Floats, stock: Floats, *routes: Floats, whole: bool) -> Floats:
    """The amount that each target can be promised."""
    targets = network.targets
    sure = network.totals(targets, routes[0]) if routes else np.zeros(len(asked))
    need, stock, taker, giver = market(network, targets, asked, stock, *routes)
    count, need = len(asked), need.copy()
    # Names settle ties, so that the order of the rows does not.
    rank = np.argsort(sorted(range(count), key=targets.names.__getitem__))
    taker_part, giver_part = np.zeros(len(need), np.int64), np.zeros(len(stock), np.int64)
    promised, parts = np.maximum(asked, sure), 1
    while True:
        need[:count] = promised - sure
        inside = taker_part[taker] == giver_part[giver]
        within = Market(need * (1 if whole else 1 - _EVEN), stock, taker[inside], giver[inside])
        before = len(np.union1d(taker_part, giver_part)) + (parts > 1)
        for takers, givers in short_groups(within, whole=whole):
            taker_part[takers], giver_part[givers], parts = parts, parts, parts + 1
        if len(np.union1d(taker_part, giver_part)) + (parts > 1) == before:
            return promised if whole else np.where(promised > asked * (1 - SLACK), asked, promised)
        part = taker_part[:count]
        room = np.zeros(parts) + np.bincount(giver_part, stock, parts)
        room += np.bincount(part, sure, parts)
        room -= np.bincount(taker_part[count:], need[count:], parts)
        room[0] = np.inf  # those who were never short
        promised = _levelled(asked, sure, part, room, rank if whole else None)


def _levelled(asked: Floats, sure: Floats, part: Ints, room: Floats, rank: Ints | None) -> Floats:
    """Each part's `room`, as one fraction of what its targets `asked` but never below `sure`.
    With a `rank` to settle ties, in whole numbers."""

    def total(amounts: Floats) -> Floats:
        return np.asarray(np.bincount(part, amounts, len(room)), dtype=np.float64)

    def at(level: Floats) -> Floats:
        amounts = level[part] * asked
        return np.asarray(np.maximum(amounts if rank is None else np.ceil(amounts), sure))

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
    waiting = np.flatnonzero(amounts < asked)
    keys = rank[waiting], asked[waiting], amounts[waiting] / asked[waiting], part[waiting]
    waiting = waiting[np.lexsort(keys)]
    place = np.arange(len(waiting)) - np.searchsorted(part[waiting], part[waiting])
    amounts[waiting] += place < (room - total(amounts))[part[waiting]]
    return amounts
