"""The attack on `output`: the values under which the noise that was sent is likeliest.

The log-likelihood is −Σ ξ‖sent − x(w)‖ over the rounds, with x the node's own local step. Where
there are few combinations of levels, it is worked out for them all. Otherwise a Gaussian fit gives
a start, and each value in turn is tried across its range with the others held.
"""

from itertools import product

import numpy as np

from dpot.audit.beliefs import Beliefs, peak
from dpot.audit.misfit import Misfit
from dpot.audit.replay import Heard
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.privacy.output.calibration import Calibration
from otnode.privacy.output.estimate import Estimate

_MOST_WORK = 2**21
"""Rounds × edges × a node's values. Past it, the Gaussian fit stands: for a node with many edges
the noise is nearly Gaussian anyway."""

_MOST_COMBINATIONS = 1024
_SPARE = 2**27
"""The most work, counted likewise, over all combinations."""

_OFFSETS = np.arange(-8, 9)[:, None]
_SWEEPS = 3


class Likelihood:
    def __init__(self, side: Side, value_range: tuple[float, float]) -> None:
        self._side, self._range = side, value_range
        self._calibration, self._fit = Calibration(side), Estimate(side, value_range)
        self._count = np.where(side.holds == Holds.EDGE, side.degree, side.has_secret)
        self._place = side.groups.positions() * side.groups.spread(side.holds == Holds.EDGE)
        self._rounds: list[Heard] = []
        self._scales: list[Floats] = []
        self._work = 0

    def observe(self, heard: Heard) -> None:
        scale = self._calibration.scale(heard.round, heard.eta)
        self._fit.observe(heard.pull, heard.eta, scale, heard.sent)
        self._work += len(heard.sent) * int(self._count.max())
        if self._work <= _MOST_WORK:
            self._rounds.append(heard)
            self._scales.append(np.where(scale > 0, scale, np.inf))

    def beliefs(self) -> Beliefs:
        fitted, (low, high), levels = self._fit.values(), self._range, self._side.terms.levels
        found = Beliefs(fitted, fitted)
        if 0 < self._work <= _MOST_WORK:
            misfit = Misfit(self._side, self._rounds, np.array(self._scales))
            most = int(self._count.max())
            if levels and levels ** min(most, 64) <= min(_MOST_COMBINATIONS, _SPARE / self._work):
                return self._enumerate(misfit, np.linspace(low, high, levels), most)
            found = self._search(misfit, fitted, most)
        if levels is None:
            return found
        step = (high - low) / (levels - 1)
        return Beliefs(low + step * np.rint((found.likeliest - low) / step), found.expected)

    def _enumerate(self, misfit: Misfit, levels: Floats, most: int) -> Beliefs:
        groups = self._side.groups
        choices = np.array(list(product(range(len(levels)), repeat=most)))
        misfits = np.array([misfit.of(levels[choice[self._place]]) for choice in choices])
        weight = _weights(misfits)
        chance = np.array([(choices == at).T @ weight for at in range(len(levels))])
        chance = chance[:, self._place, groups.node]
        return _summarised(levels[:, None].repeat(groups.edges, 1), chance)

    def _search(self, misfit: Misfit, values: Floats, most: int) -> Beliefs:
        side, groups, (low, high) = self._side, self._side.groups, self._range
        spacing = np.full((most, len(groups)), (high - low) / _OFFSETS.max())
        likeliest, levels = values, side.terms.levels or np.inf
        for _, at in product(range(_SWEEPS), range(most)):
            edges = (self._place == at) & groups.spread(side.has_secret)
            if levels <= len(_OFFSETS):
                tried = np.linspace(low, high, int(levels))[:, None].repeat(len(groups), 1)
            else:
                tried = groups.largest(np.where(edges, values, low)) + _OFFSETS * spacing[at]
            inside, tried = (low <= tried) & (tried <= high), np.clip(tried, low, high)
            rows = (np.where(edges, groups.spread(row), values) for row in tried)
            chance = _weights(np.where(inside, [misfit.of(row) for row in rows], np.inf))
            best, mean = _summarised(tried, chance)
            values = np.where(edges, groups.spread(np.clip(mean, low, high)), values)
            likeliest = np.where(edges, groups.spread(best), likeliest)
            deviation = np.sqrt((chance * (tried - mean) ** 2).sum(axis=0))
            spacing[at] = np.clip(deviation / 2, spacing[at] / 6, spacing[at])
        return Beliefs(likeliest, values)


def _weights(misfits: Floats) -> Floats:
    weight = np.exp(misfits.min(axis=0) - misfits)
    return np.asarray(weight / weight.sum(axis=0))


def _summarised(tried: Floats, chance: Floats) -> Beliefs:
    """Each column holds the values tried for one parameter, and their chances."""
    mean = (chance * tried).sum(axis=0)
    return Beliefs(peak(tried, chance, mean), mean)
