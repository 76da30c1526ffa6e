"""Estimate a node's values from what it has released, in this period and before.

This reads releases and public terms only, so it costs no ε.
"""

from collections.abc import Sequence

import numpy as np

from otnode.model.groups import Floats
from otnode.model.side import Side, Statistic
from otnode.privacy.mechanism import Release


def estimate(side: Side, releases: Sequence[Release]) -> Floats:
    """A release that has no rows on an edge says nothing of it."""
    low, high = side.terms.value_range or (0.0, 0.0)
    statistic = side.terms.statistic or Statistic()
    values, variance, rows = np.array(releases, dtype=np.float64).transpose(1, 0, 2)
    weight = statistic.memory ** np.arange(len(releases))[::-1, None] * (rows > 0)
    if statistic.kind == "mean" and low < high:
        if statistic.memory or statistic.explore:
            # The rows are then a sample of what the edge is worth. Rows that lie at the two ends
            # of the clamp scatter the most, and on average over the prior by this much.
            variance = variance + (statistic.high - statistic.low) ** 2 / 6 / np.maximum(rows, 1)
        # In units of the prior: a value that is uniform over the range.
        prior = (high - low) ** 2 / 12
        weight = weight / np.maximum(variance / prior, 1e-30)
        precision = 1 + weight.sum(axis=0)
        mean = ((low + high) / 2 + (weight * values).sum(axis=0)) / precision
        # Near an end of the range there is less room to scatter (Bhatia and Davis).
        room = np.maximum(4 * (mean - low) * (high - mean) / (high - low) ** 2, 0)
        error = np.sqrt(room * prior / precision)
    else:
        weight = weight / np.maximum(weight.sum(axis=0), 1)
        mean, error = (weight * values).sum(axis=0), np.sqrt((weight**2 * variance).sum(axis=0))
    hopeful = np.clip(mean + statistic.explore * error, low, high)
    return np.where(side.groups.spread(side.has_secret), hopeful, 0.0)
