import re

import pytest
from networks import small_network

from dpot.sweep.answer import answer
from dpot.sweep.design import design
from dpot.sweep.points import Point
from dpot.sweep.trial import Trial
from dpot.sweep.yardstick import Yardstick


def said(utilities, best=100, blind=None, repeats=200, parameter="epsilon", mechanism="input"):
    """Each value's utilities come `repeats` times, and no plan is 20 below the best."""
    fixed = {"mechanism": mechanism, "epsilon": 1}
    planned = design(small_network(), {parameter: list(utilities)}, fixed, 2)
    points = [
        Point([Trial(value, 0, value, "", 9, one) for one in found * repeats], (best - 20, best))
        for value, found in utilities.items()
    ]
    return " ".join(answer(planned, points, Yardstick(best, blind), 0.95))


@pytest.mark.parametrize(
    ("best", "blind", "utilities", "words"),
    [
        (100, None, {1: (94,), 2: (96,), 4: (99,)}, "keeps 95% of the utility, on average, is 2."),
        (100, None, {1: (96,), 2: (94,), 4: (99,)}, "is 4."),
        (100, None, {1: (94,), 2: (99, None), 4: (99,)}, "is 4."),
        (100, None, {1: (94,), 8: (99,)}, "is 8. That protects almost nothing."),
        (100, None, {1: (80,), 2: (94,)}, "2, does not keep 95% of the utility"),
        (100, None, {1: (80,), 2: (90, 100)}, "too close to call"),
        (100, None, {1: (95.1,), 2: (99,)}, "shown to keep 95% of the utility, on average, is 2."),
        (100, 96, {1: (97,), 2: (100,)}, "The blind plan, which uses no private value at all"),
        (100, 80, {1: (98,), 2: (99.9,)}, "blind plan, on average, is 2."),
        (-100, None, {1: (-106,), 2: (-104,)}, "5% of the least, on average, is 2."),
        (0, -10, {1: (-1,), 2: (0,)}, "no share"),
    ],
)
def test_the_answer(best, blind, utilities, words):
    assert words in said(utilities, best, blind)


def test_five_perfect_trials_name_no_value_but_the_seeds_that_would():
    perfect = {1: (100,), 2: (100,)}
    text = said(perfect, repeats=5)
    assert "too few seeds" in text and "The smallest" not in text
    seeds = int(re.search(r"--seeds (\d+) would settle it", text)[1])
    assert seeds == 20 and "on average, is 1." in said(perfect, repeats=seeds)


def test_five_poor_trials_rule_nothing_out():
    assert "does not keep" not in said({1: (90,), 2: (94,)}, repeats=5)


@pytest.mark.parametrize(("repeats", "words"), [(3, "do not show"), (200, "η = 2 gives the most")])
def test_the_best_eta_must_stand_out(repeats, words):
    found = {1: (90, 92), 2: (93, 95)}
    assert words in said(found, repeats=repeats, parameter="eta", mechanism="output")


def test_fairness_is_searched_from_the_least():
    text = said({0: (100,), 1: (97,), 10: (85,)}, parameter="fairness")
    assert "The largest ω tried that keeps 95% of the utility, on average, is 1." in text
