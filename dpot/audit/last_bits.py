"""Tell apart values that give the same proposals in exact arithmetic, by how they round.

A proposal with no noise carries all its bits. Of the few combinations that deduction leaves, most
fail to reproduce them.
"""

from collections.abc import Sequence

import numpy as np

from dpot.audit.beliefs import Beliefs, peak
from dpot.audit.candidates import Listed
from dpot.audit.misfit import Misfit
from dpot.audit.replay import Heard
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side

_MOST_COMBINATIONS = 1024
_MOST_WORK = 2**23
"""Combinations × rounds × edges."""

_FEWEST_ROUNDS = 8


def sharpened(
    side: Side, rounds: Sequence[Heard], candidates: Listed, ends: Floats, beliefs: Beliefs
) -> Beliefs:
    """A node keeps `beliefs` if it has too many combinations left, or none that fits."""
    groups = side.groups
    most = min(_MOST_COMBINATIONS, _MOST_WORK // (_FEWEST_ROUNDS * groups.edges))
    sizes = np.where(groups.spread(side.has_secret), candidates.size(ends), 1).astype(np.int64)
    # Each combination is a number, with one digit for each of the node's values.
    strides, counts = np.ones_like(sizes), np.ones(len(groups), dtype=np.int64)
    for node in np.flatnonzero(side.has_secret).tolist():
        edges = side.edges_of(node)
        digits = sizes[edges] if side.holds[node] == Holds.EDGE else sizes[edges][:1]
        if np.log(digits).sum() <= np.log(most + 0.5):
            strides[edges], counts[node] = np.cumprod(digits) // digits, digits.prod()
    if (most := int(counts.max())) == 1:
        return beliefs
    misfit = Misfit(side, rounds[: _MOST_WORK // (most * groups.edges)], 1.0)
    digits = np.arange(most)[:, None] // strides % sizes
    depth = int(sizes[groups.spread(counts > 1)].max())
    tried = np.array([candidates.nth(ends, nth) for nth in range(depth)])
    every = np.arange(groups.edges)
    fits = np.zeros(tried.shape)
    for number, row in enumerate(np.minimum(digits, depth - 1)):
        exact = (misfit.of(tried[row, every]) == 0) & (number < counts) & (counts > 1)
        fits[row, every] += groups.spread(exact)
    found = fits.any(axis=0)
    expected = (fits * tried).sum(axis=0) / np.maximum(fits.sum(axis=0), 1)
    likeliest = candidates.truth(np.array([peak(tried, fits, expected)] * 2))
    return Beliefs(*np.where(found, [likeliest, expected], beliefs))
