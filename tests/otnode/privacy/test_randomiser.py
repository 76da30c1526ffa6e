from fractions import Fraction

import mpmath
import numpy as np
import pytest
from networks import side_of
from scipy import stats

from otnode.model.side import Holds
from otnode.participant import Participant
from otnode.privacy.entropy import Seeded
from otnode.privacy.input import Input
from otnode.privacy.private import PrivateValues
from otnode.privacy.randomiser import randomiser_for


def copies(values, epsilon, degree=1, **terms):
    side = side_of(
        len(values) // degree, degree, level=(epsilon,), mechanism="input", noisy_rounds=0, **terms
    )
    return Input().draw(side, PrivateValues(np.asarray(values, float)), Seeded(side, 0))


@pytest.mark.parametrize("levels", [None, 2, 5, 1000])
@pytest.mark.parametrize("epsilon", [1e-30, 1e-9, 0.1, 1, 2, 4, 8, 16, 43, 44.5, 700, 1e9])
def test_the_exact_odds_never_pass_e_to_the_epsilon(epsilon, levels):
    chosen = randomiser_for(epsilon, levels)
    odds = Fraction(2**64 - (chosen.bins - 1) * chosen.share, chosen.share)
    with mpmath.workdps(80):
        loss = mpmath.log(mpmath.mpf(odds.numerator) / odds.denominator)
        assert 0 <= loss <= epsilon
        assert loss >= min(epsilon, 30) * 0.999999 - 1e-18


def test_the_words_divide_exactly_as_the_odds_say():
    chosen = randomiser_for(2.0, 5)
    edge = chosen.bins * chosen.share
    words = np.array([0, 1, 2, edge - 3, edge - 2, edge - 1, edge, 2**64 - 1], dtype=np.uint64)
    assert chosen.bins == 3
    assert chosen.report(np.full(8, 2), words).tolist() == [0, 1, 2, 0, 1, 2, 1, 1]


@pytest.mark.parametrize("epsilon", [1.0, 2.0, 4.0])
def test_reports_follow_randomised_response(epsilon):
    outputs, counts = np.unique(copies([5.0] * 20_000, epsilon, levels=5), return_counts=True)
    law = np.array([1.0] * (len(outputs) - 1) + [np.exp(epsilon)])
    assert stats.chisquare(counts, 20_000 * law / law.sum()).pvalue > 1e-4


def test_every_value_gives_the_same_set_of_copies():
    assert set(copies([1.0] * 9000, 4.0)) == set(copies([np.pi] * 9000, 4.0))


@pytest.mark.parametrize("epsilon", [0.5, 2.0, 6.0])
def test_a_copy_is_the_mean_of_the_values_that_give_it(epsilon):
    values = np.random.default_rng(0).uniform(1, 5, 200_000)
    copy = copies(values, epsilon)
    for output in np.unique(copy):
        assert values[copy == output].mean() == pytest.approx(output, abs=0.02)


def test_the_copy_tends_to_the_truth():
    values = np.random.default_rng(0).uniform(1, 5, 2000)
    errors = [np.abs(copies(values, epsilon) - values).mean() for epsilon in (1, 4, 16, 60)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-5


def test_one_value_for_the_node_is_drawn_once():
    shared = copies([3.0] * 4000, 1.0, degree=4, holds=Holds.NODE).reshape(-1, 4)
    assert (shared == shared[:, :1]).all()
    separate = copies([3.0] * 4000, 1.0, degree=4).reshape(-1, 4)
    assert not (separate == separate[:, :1]).all()


def test_all_that_is_sent_depends_on_the_copy_alone():
    side, ones = side_of(1, 2, mechanism="input", noisy_rounds=0), np.ones(2)
    sent = [
        Participant(side, PrivateValues(value * ones), None, np.array([2.0, 4.0]))
        .propose(1, "negotiate", ones, ones)
        .tolist()
        for value in (1.0, 5.0)
    ]
    assert sent == [[3.0, 5.0], [3.0, 5.0]]
