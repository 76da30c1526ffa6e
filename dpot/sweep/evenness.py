"""How evenly a plan shares among the targets."""

import numpy as np

from otnode.model.groups import Floats


def evenness(totals: Floats, sizes: Floats) -> float | None:
    """1 less the Gini coefficient of total / size, with each target counted by its size.

    It is 1 where totals are in proportion to sizes, and near 0 where a small target has all.
    A target with no size is left out. None if the rest get nothing.
    """
    totals, sizes = totals[sizes > 0], sizes[sizes > 0]
    if not totals.sum() > 0:
        return None
    order = np.argsort(totals / sizes)
    shares = totals[order] / totals.sum()
    return float(sizes[order] @ (2 * shares.cumsum() - shares) / sizes.sum())
