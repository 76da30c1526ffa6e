"""The values that a node may be bargaining with when it adds no noise, from public terms.

Each method takes an interval for each edge, as a row of lower ends above a row of upper ends.
"""

from dataclasses import dataclass

import numpy as np

from otnode.model.groups import Floats, Ints
from otnode.model.side import CustomMechanism, Side
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.randomiser import randomiser_for
from otnode.step.utilities import utility_of


class Continuum:
    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high

    def narrow(self, ends: Floats) -> Floats:
        """From the least candidate to the greatest. The ends cross if there is none."""
        return np.array([np.maximum(ends[0], self._low), np.minimum(ends[1], self._high)])

    def size(self, ends: Floats) -> Floats:
        # Below this an interval is a point, and its width only rounding.
        return np.asarray(np.maximum(ends[1] - ends[0], 1e-6 * (self._high - self._low)))

    def at(self, ends: Floats, share: float) -> Floats:
        """The candidate that lies `share` of the way along."""
        return np.array([ends[0] + share * (ends[1] - ends[0])] * 2)

    def truth(self, ends: Floats) -> Floats:
        """The likeliest true value behind one candidate."""
        return np.asarray(ends.mean(axis=0))


@dataclass(frozen=True)
class _List:
    edges: Ints
    values: Floats
    truths: Floats


class Listed:
    """Edges that share a sorted list of candidates, each known to within `fuzz`."""

    def __init__(self, lists: list[_List], fuzz: float) -> None:
        self._lists, self._fuzz = lists, fuzz

    def narrow(self, ends: Floats) -> Floats:
        outer = self._intervals(self._places(ends))
        return np.array([np.maximum(ends[0], outer[0]), np.minimum(ends[1], outer[1])])

    def size(self, ends: Floats) -> Floats:
        first, last = self._places(ends)
        return np.asarray(np.maximum(last - first + 1.0, 1.0))

    def at(self, ends: Floats, share: float) -> Floats:
        first, last = self._places(ends)
        place = first + (share * (last - first + 1)).astype(np.int64)
        return self._intervals(np.array([place, place]))

    def nth(self, ends: Floats, nth: int) -> Floats:
        """Each edge's nth candidate, or its last, to the bit as a node would hold it."""
        first, last = self._places(ends)
        return self._values(np.minimum(first + nth, last))

    def truth(self, ends: Floats) -> Floats:
        places, truths = self._places(ends)[0], np.zeros(ends.shape[1])
        for one in self._lists:
            truths[one.edges] = one.truths[places[one.edges]]
        return truths

    def _places(self, ends: Floats) -> Ints:
        places = np.zeros(ends.shape, dtype=np.int64)
        for one in self._lists:
            first = np.searchsorted(one.values + self._fuzz, ends[0, one.edges])
            after = np.searchsorted(one.values - self._fuzz, ends[1, one.edges], side="right")
            places[:, one.edges] = np.clip([first, after - 1], 0, len(one.values) - 1)
        return places

    def _values(self, places: Ints) -> Floats:
        values = np.zeros(places.shape)
        for one in self._lists:
            values[..., one.edges] = one.values[places[..., one.edges]]
        return values

    def _intervals(self, places: Ints) -> Floats:
        return np.add(self._values(places), [[-self._fuzz], [self._fuzz]], dtype=np.float64)


def candidates_of(side: Side) -> Continuum | Listed:
    terms = side.terms
    if terms.value_range is None:
        return Continuum(utility_of(terms.utility).least_value, np.inf)
    low, high = terms.value_range
    if terms.person or isinstance(terms.mechanism, CustomMechanism):  # a copy may be anywhere
        return Continuum(low, high)
    if mechanism_of(terms.mechanism).keeps_copy:
        return Listed(_copies(side, low, high), 1e-9 * (high - low))
    if terms.levels is None:
        return Continuum(low, high)
    levels = np.linspace(low, high, terms.levels)
    # A value may be a hundredth of a step off its level, as 0.333 is.
    fuzz = 0.011 * float(levels[1] - levels[0])
    return Listed(
        [_List(np.flatnonzero(side.groups.spread(side.has_secret)), levels, levels)], fuzz
    )


def _copies(side: Side, low: float, high: float) -> list[_List]:
    """Under `input` a node bargains with one of the few values that its randomiser can report."""
    epsilons = side.groups.spread(np.array([*map(side.epsilon, range(len(side.names)))]))
    lists = []
    for epsilon in np.unique(epsilons[epsilons > 0]).tolist():
        chosen = randomiser_for(epsilon, side.terms.levels)
        bins, step = np.arange(chosen.bins), (high - low) / (chosen.cells - 1)
        # Every value in the reported bin is equally likely, and likelier than any outside it.
        middles = np.floor((bins + 0.5) * chosen.cells / chosen.bins)
        copies = low + step * chosen.expected_cell(bins)
        lists.append(_List(np.flatnonzero(epsilons == epsilon), copies, low + step * middles))
    return lists
