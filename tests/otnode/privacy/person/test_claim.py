"""The claim for a person, checked from outside: on what many like nodes send in one run."""

import numpy as np
import pytest
from persons import TERMS, clinics, copies, counted
from scipy import stats

import dpot

NODES = 1500
NAMES = [f"T{number}" for number in range(NODES)]


def with_rows(rows, **settings):
    table = {"target": np.repeat(NAMES, len(rows)).tolist()}
    table |= {key: [row[key] for row in rows] * NODES for key in rows[0]}
    return counted(table, clinics(NAMES), **settings)


@pytest.mark.parametrize(("nodes", "rows"), [(1, 1), (2, 1), (1, 3)])
def test_a_count_has_the_discrete_laplace_law_for_a_persons_whole_share(nodes, rows):
    scenario = with_rows([{"count": 50}], nodes_per_person=nodes, rows_per_person=rows)
    sent, result = copies(scenario, seed=1)
    law, noise = stats.dlaplace(1 / (nodes * rows)), np.clip(sent - 50, -4, 4)
    chances = np.diff([0, *law.cdf(np.arange(-4, 4)), 1])
    seen = [(noise == point).sum() for point in range(-4, 5)]
    assert stats.chisquare(seen, chances * NODES).pvalue > 1e-3
    assert result.summary["privacy"]["T0"]["epsilon_all_parameters"] == 1


@pytest.mark.filterwarnings("ignore:.*row")
def test_a_person_with_many_huge_rows_moves_a_sum_by_one_clamp():
    others = [{"person": f"p{number}", "value": 2} for number in range(10)]
    greedy = [{"person": "x", "value": 1e6}] * 5
    sent, _ = copies(with_rows(others + greedy, statistic="sum", clamp=(-1, 2)), seed=2)
    assert stats.kstest(sent, stats.laplace(22, 2).cdf).pvalue > 1e-3


def test_one_person_makes_no_mean_more_than_e_times_likelier():
    rows, terms = [{"value": 0}] * 12, {"statistic": "mean", "clamp": (0, 100)}
    without, _ = copies(with_rows(rows, **terms), seed=3)
    within, _ = copies(with_rows([*rows, {"value": 100}], **terms), seed=4)
    cuts = np.quantile(within, [0.2, 0.5, 0.7])
    ratios = [(within > cut).mean() / (without > cut).mean() for cut in cuts]
    assert 2 < max(ratios) < np.e * 1.2


def test_a_declared_sensitivity_covers_all_edges_and_a_nodes_own_wins():
    sensitivity = np.where(np.arange(NODES) < NODES / 2, 3, np.nan)
    scenario = dpot.from_arrays(
        dpot.nodes(["R", "S"], max=10),
        dpot.nodes(NAMES, max=1e4, sensitivity=sensitivity),
        target_utility=50,
        **TERMS | {"sensitivity": 0.5, "epsilon": 0.5, "eta": 1.0, "rounds": 1},
    )
    sent, result = copies(scenario, seed=5)
    noise = (sent.reshape(2, -1) - 50) / np.where(sensitivity > 0, 6, 1)
    assert stats.kstest(noise.ravel(), "laplace").pvalue > 1e-3
    assert abs(np.corrcoef(noise)[0, 1]) < 0.1
    assert any("0.5 to 3" in text for text in result.summary["assumptions"])


@pytest.mark.filterwarnings("ignore:.*row")
@pytest.mark.parametrize("engine", ["inline", "simulated", "processes"])
def test_a_node_with_no_rows_adds_noise_and_a_seed_gives_one_copy_everywhere(engine):
    terms = {"statistic": "sum", "clamp": (-1, 1), "target_range": (-50, 50), "period": "w"}
    scenario = counted({"target": ["C"], "value": [1]}, clinics(list("ABDEF")), **terms)
    sent, result = copies(scenario, seed=6, engine=engine)
    assert sent.any() and sent.tolist() == copies(scenario, seed=6)[0].tolist()
    assert sent.tolist() != copies(scenario, seed=6, period="next")[0].tolist()
    assert set(result.epsilon) == {"S", *"ABDEF"}


def test_a_value_outside_the_range_is_clipped_and_never_refused():
    scenario = dpot.from_arrays(
        dpot.nodes(["S"], max=10),
        dpot.nodes(["A", "B"], max=1e4, utility=[-7, 1e300]),
        **TERMS | {"sensitivity": 1e-9, "eta": 1.0, "rounds": 1},
    )
    assert copies(scenario)[0] == pytest.approx([0, 100], abs=1e-6)
