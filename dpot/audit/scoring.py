"""How close an eavesdropper came, beside guessing. This reads true values: it is not private."""

from dataclasses import dataclass

import numpy as np

from dpot.audit.eavesdropper import Estimates
from otnode.privacy.private import PrivateValues

NEAR = 0.05
"""A continuous value counts as recovered within this share of its range."""


@dataclass(frozen=True)
class Score:
    """`recovered` is a share of the values, and `error` a root mean square.

    Guessing recovers by picking at random from the range, and errs by picking its middle.
    """

    recovered: float
    recovered_by_guessing: float
    error: float
    error_by_guessing: float


def score(estimates: Estimates, private: PrivateValues) -> Score:
    terms, parameters = estimates.side.terms, estimates.parameters
    truth = private.reveal()[parameters]
    # With no declared range, the guesser is told the true one.
    low, high = terms.value_range or (float(truth.min()), float(truth.max()))
    middle, width = (low + high) / 2, high - low
    miss, error = np.abs(np.nan_to_num(estimates.beliefs, nan=middle)[:, parameters] - truth)
    if terms.levels is not None and terms.value_range is not None:
        near, by_guessing = width / (terms.levels - 1) / 2, 1 / terms.levels
    elif width > 0:
        near = NEAR * width
        windows = np.minimum(truth + near, high) - np.maximum(truth - near, low)
        by_guessing = float(windows.mean() / width)
    else:
        near, by_guessing = NEAR * abs(middle), 1.0
    return Score(
        recovered=float((miss <= near).mean()),
        recovered_by_guessing=by_guessing,
        error=float(np.sqrt((error**2).mean())),
        error_by_guessing=float(np.sqrt(((truth - middle) ** 2).mean())),
    )
