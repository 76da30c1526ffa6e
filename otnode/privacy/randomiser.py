"""Randomised response on bins of a range.

The copy is each reported bin's expected true value, if values were uniform over the range.
That is post-processing: the prior affects the plan's quality, never its privacy.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from otnode.model.groups import Floats, Ints
from otnode.privacy.entropy import Words

_WORDS = 2**64
_MOST_BINS = 2**20
_FINE_CELLS = 2**30
"""A continuous range is treated as this many levels."""


@dataclass(frozen=True)
class Randomiser:
    """`cells` evenly spaced values fall into `bins` runs of near-equal length.

    Of the 2⁶⁴ random words, `share` report each bin whatever the truth, and the rest report the
    true bin. The probabilities are therefore exact ratios of integers.
    """

    cells: int
    bins: int
    share: int

    def report(self, cell: Ints, words: Words) -> Ints:
        true_bin = (2 * cell + 1) * self.bins // (2 * self.cells)
        at_random = words <= np.uint64(self.bins * self.share - 1)
        return np.where(at_random, (words % np.uint64(self.bins)).astype(np.int64), true_bin)

    def expected_cell(self, reported: Ints) -> Floats:
        first, after = self._first_cell(reported), self._first_cell(reported + 1)
        truthful = (after - first) * float(_WORDS - self.bins * self.share)
        trust = truthful / (truthful + float(self.cells * self.share))
        return np.asarray(trust * (first + after - 1) / 2 + (1 - trust) * (self.cells - 1) / 2)

    def squared_error(self) -> float:
        """The copy's mean squared error, in cells."""
        bins = np.arange(self.bins)
        first, after = self._first_cell(bins), self._first_cell(bins + 1)
        size, expected = (after - first).astype(float), self.expected_cell(bins)
        within = (size**2 - 1) / 12 + (expected - (first + after - 1) / 2) ** 2
        anywhere = (self.cells**2 - 1) / 12 + (expected - (self.cells - 1) / 2) ** 2
        truthful = (_WORDS - self.bins * self.share) / _WORDS
        return float(truthful * size @ within / self.cells + self.share / _WORDS * anywhere.sum())

    def _first_cell(self, bin: Ints) -> Ints:
        return (2 * bin * self.cells + self.bins - 1) // (2 * self.bins)


@cache
def randomiser_for(epsilon: float, levels: int | None) -> Randomiser:
    """The ε-private choice with the least error. It depends on public values only."""
    cells = min(levels or _FINE_CELLS, _FINE_CELLS)
    # The ratio of any two report probabilities is 2⁶⁴/share − (bins − 1). Rounding e^ε down and
    # the share up keeps it under e^ε.
    ratio = 1 + Fraction(math.expm1(min(epsilon, 50.0))) * (1 - Fraction(1, 2**48))
    guess = math.exp(min(epsilon, 45.0) / 3)  # where binning and lying cost about the same
    options = {*range(2, 17), *(round(guess * factor) for factor in (1.0, 1.26, 1.6, 2.0))}
    candidates = [
        Randomiser(cells, bins, math.ceil(_WORDS / (ratio + bins - 1)))
        for bins in sorted({max(2, min(bins, cells, _MOST_BINS)) for bins in options})
    ]
    # Two bins always fit, however small ε is.
    usable = [option for option in candidates if option.bins * option.share <= _WORDS]
    return min(usable, key=Randomiser.squared_error)
