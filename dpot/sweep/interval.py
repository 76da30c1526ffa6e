"""A 95% interval for the mean of a bounded quantity, however small or lumpy the sample.

It is Learned-Miller and Thomas's (arXiv 1905.06208). For the lower end, add the least possible
value to the sample, and take a low quantile of its mean under uniformly random weights. So it
always allows for an outcome that has not been drawn yet. With two outcomes it is Clopper and
Pearson's interval, and with many draws it nears Student's.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from otnode.model.groups import Floats

_TAIL = 0.024
"""A little under 2.5%, so that the approximation below errs on the safe side."""


def interval(
    sample: Floats, least: float, most: float, size: int | None = None
) -> tuple[float, float]:
    """With a `size`, it is what a sample like this one, but that large, would give."""
    repeats = (size or len(sample)) / len(sample)
    return _lower(sample, least, repeats), -_lower(-sample, -most, repeats)


def _lower(sample: Floats, least: float, repeats: float) -> float:
    least = min(least, float(sample.min()))  # a solver's tolerance can pass the bound
    width = float(sample.max()) - least
    if not 0 < width < math.inf:
        return least
    values = np.append((sample - least) / width, 0.0)
    counts = np.append(np.full(len(sample), repeats), 1.0)

    def tilted(log_gap: float) -> tuple[float, float]:
        """A mean, and how many standard deviations into the tail it lies: the saddlepoint
        approximation r*, with weights in proportion to 1 / (value + gap)."""
        shifted = values + math.exp(log_gap)
        harmonic = float(counts.sum() / (counts @ (1 / shifted)))
        root = math.sqrt(2 * counts @ np.log(shifted / harmonic))
        score = math.sqrt(counts @ (1 - harmonic / shifted) ** 2)
        return harmonic - math.exp(log_gap), root + math.log(score / root) / root

    log_gap = brentq(lambda at: tilted(at)[1] + ndtri(_TAIL), -40.0, 6.0)
    return least + width * tilted(log_gap)[0]
