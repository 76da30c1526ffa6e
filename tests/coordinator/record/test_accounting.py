import numpy as np
import pytest
from networks import side_of, small_network
from scipy import optimize, stats

import dpot
from coordinator.record.accounting import costs
from coordinator.record.composition import tight_epsilon
from otnode.model.side import Holds


def exact_delta(epsilon, *series):
    """The worst case of pure releases is randomised response, whose loss is binomial."""
    losses, chances = np.zeros(1), np.ones(1)
    for beta, count in series:
        true = np.arange(count + 1)
        losses = np.add.outer(losses, beta * (2 * true - count)).ravel()
        chances = np.outer(chances, stats.binom.pmf(true, count, 1 / (1 + np.exp(-beta)))).ravel()
    return chances @ -np.expm1(np.minimum(epsilon - losses, 0))


def test_a_known_tight_epsilon():
    assert tight_epsilon((0.05,) * 200) == pytest.approx(3.27634, abs=1e-5)


@pytest.mark.parametrize("series", [[(1.0, 200)], [(0.1, 50), (0.37, 30)], [(10.0, 200)]])
def test_the_tight_epsilon_is_safe_and_close(series):
    schedule = tuple(beta for beta, count in series for _ in range(count))
    exact = optimize.brentq(lambda epsilon: exact_delta(epsilon, *series) - 1e-6, 0, sum(schedule))
    assert exact * (1 - 1e-9) <= tight_epsilon(schedule) <= exact * 1.005


@pytest.mark.parametrize(
    ("terms", "together"),
    [({}, 6), ({"holds": Holds.NODE}, 2), ({"mechanism": "input", "noisy_rounds": 0}, 18)],
)
def test_all_of_a_nodes_parameters_together(terms, together):
    assert costs(side_of(1, 9, level=(2.0,), **terms), 0) == {
        "epsilon": 2, "epsilon_at_delta": 2, "epsilon_all_parameters": together,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("settings", "words", "advised"),
    [
        ({}, "protects almost nothing", True),
        ({"epsilon": 1.0}, "at most 73.2%", True),
        ({"beta": 1000.0}, "protects almost nothing", False),
        ({"mechanism": "input", "epsilon": 1.0}, "at most 73.2%", False),
        ({"mechanism": "none"}, "give the values away", False),
    ],
)
def test_the_summary_says_what_the_figure_means(settings, words, advised):
    summary = dpot.run(small_network(**settings), engine="inline").summary
    assert words in summary["meaning"]
    assert (summary["advice"] is not None) == advised


@pytest.mark.parametrize(
    ("total", "rounds", "used"), [(2.0, None, 1), (500.0, None, 10), (0.7, 9, 9)]
)
def test_a_total_is_shared_out_and_never_passed(total, rounds, used):
    result = dpot.run(small_network(epsilon=total, rounds=rounds), engine="inline")
    assert result.summary["noisy_rounds"] == used
    assert all(total - 1e-12 <= spent <= total for spent in result.epsilon.values())
