import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from otnode.privacy.person import laplace


def draws(scale, count, key=b"key"):
    bits = laplace.Bits(key)
    return np.array([laplace.sample(scale, bits) for _ in range(count)], dtype=float)


@pytest.mark.parametrize("scale", [Fraction(1), Fraction(1, 3), Fraction(7, 2), 1 / Fraction(0.1)])
def test_samples_follow_the_exact_law(scale):
    law, count = stats.dlaplace(1 / float(scale)), 20_000
    edge = int(law.ppf(1 - 10 / count))
    seen = Counter(np.clip(draws(scale, count), -edge, edge).tolist())
    points = np.arange(-edge, edge + 1)
    chances = np.diff([0, *law.cdf(points[:-1]), 1])
    assert stats.chisquare([seen[point] for point in points], chances * count).pvalue > 1e-3
    assert laplace.deviation(scale) == pytest.approx(law.std())


def test_on_a_fine_grid_it_is_the_laplace_law():
    scale = 2**20 / Fraction(0.3)
    assert stats.kstest(draws(scale, 5_000) / float(scale), "laplace").pvalue > 1e-3


@pytest.mark.parametrize("ratio", [Fraction(0), Fraction(1, 3), Fraction(1)])
def test_the_coin_has_exactly_its_chance(ratio):
    """Every way in which the tosses can fall is followed, with its exact chance."""

    class Script:
        def __init__(self, hits):
            self.hits, self.chance = hits, Fraction(1)

        def below(self, bound):
            hit, self.hits = self.hits > 0, self.hits - 1
            self.chance *= Fraction(ratio.numerator if hit else bound - ratio.numerator, bound)
            return 0 if hit else bound - 1

    total = Fraction(0)
    for hits in range(20 if ratio else 1):
        script = Script(hits)
        total += laplace._survives(ratio.numerator, ratio.denominator, script) * script.chance
    assert float(total) == pytest.approx(math.exp(-ratio), abs=1e-15)


def test_extreme_levels_stay_finite():
    assert not draws(Fraction(1, 10**50), 20).any()
    assert laplace.deviation(Fraction(1, 10**50)) < 1e-300
    assert np.abs(draws(Fraction(10**50), 20)).max() > 1e49
