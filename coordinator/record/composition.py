"""The tight (ε, δ) of a series of pure releases.

The worst case of a release at β is randomised response, whose privacy loss is β or −β. So the
loss of many is a sum of binomials (Kairouz, Oh and Viswanath, 2015).
"""

import math
from collections import Counter
from functools import cache

import numpy as np

from otnode.model.groups import Floats

DELTA = 1e-6
_STEPS = 50_000
_NEGLIGIBLE = 1e-22


@cache
def tight_epsilon(schedule: tuple[float, ...], delta: float = DELTA) -> float:
    """Never less than the exact figure. Infinite where composing gains nothing over the sum: for
    one release, or for very weak ones."""
    if len(schedule) < 2 or max(schedule) > 30:
        return math.inf
    repeats = Counter(schedule)
    # Losses are rounded up to this grid, on which a constant β lies exactly.
    grid = schedule[0] if len(repeats) == 1 else math.fsum(schedule) / _STEPS
    chances, lowest, ignored = np.ones(1), 0, 0.0
    for beta, count in repeats.items():
        truthful = _binomial(count, beta)
        likely = np.flatnonzero(truthful > _NEGLIGIBLE)
        ignored += _NEGLIGIBLE * (count + 1)
        places = np.ceil((2 * likely - count) * (beta / grid)).astype(np.int64)
        summed = np.zeros(len(chances) + places[-1] - places[0])
        for place, chance in zip(places - places[0], truthful[likely], strict=True):
            summed[place : place + len(chances)] += chance * chances
        chances, lowest = summed, lowest + int(places[0])
    losses = (lowest + np.arange(len(chances))) * grid
    low, high = 0.0, max(float(losses[-1]), 0.0)
    for _ in range(60):
        middle = (low + high) / 2
        excess = ignored - chances @ np.expm1(np.minimum(middle - losses, 0))
        low, high = (middle, high) if excess > delta * (1 - 1e-9) else (low, middle)
    return high


def _binomial(count: int, beta: float) -> Floats:
    """The chance of each number of truthful answers, when each is e^β times likelier than not."""
    number = np.arange(1, count + 1)
    logs = np.concatenate([[0.0], np.cumsum(np.log((count - number + 1) / number) + beta)])
    chances = np.exp(logs - logs.max())
    return np.asarray(chances / chances.sum())
