"""What an attack concludes about each edge's private value."""

from typing import NamedTuple

import numpy as np

from otnode.model.groups import Floats


class Beliefs(NamedTuple):
    """`likeliest` is the best bet to hit a value. `expected` is the likelihood's mean, which errs
    least: where the likelihood is nearly flat, its peak is an accident of the noise. Both are NaN
    where nothing bounds a value."""

    likeliest: Floats
    expected: Floats


def peak(tried: Floats, chance: Floats, mean: Floats) -> Floats:
    """Each column's likeliest value. Of those that tie, the one nearest `mean`."""
    tied = chance >= chance.max(axis=0) * (1 - 1e-9)
    rows = np.where(tied, np.abs(tried - mean), np.inf).argmin(axis=0)
    return np.asarray(tried[rows, np.arange(len(mean))])
