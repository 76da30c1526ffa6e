import itertools

import numpy as np
import pytest
import scipy.stats
from networks import highs_plan, private_network, unit_values

import dpot
from dpot.checking import check
from dpot.sweep.evenness import evenness
from dpot.sweep.floor import floor_of
from dpot.sweep.interval import interval


@pytest.mark.parametrize("size", [1, 2, 5, 10, 50, 200, 10_000])
def test_with_two_outcomes_it_is_clopper_and_pearsons_or_a_little_wider(size):
    for hits in {0, 1, size // 3, size - 1, size}:
        low, high = interval(1.0 * (np.arange(size) < hits), 0, 1)
        exact = scipy.stats.binomtest(hits, size).proportion_ci(0.95)
        assert low <= exact.low and exact.high <= high
        assert high - low <= 1.03 * (exact.high - exact.low)


@pytest.mark.parametrize("size", [2, 5, 12])
@pytest.mark.parametrize("middle", [0.1, 0.6, 0.95])
def test_each_end_misses_at_most_one_time_in_forty_for_any_law_on_three_values(size, middle):
    """Exactly: every sample is weighed by its chance."""
    values = np.array([0, middle, 1])
    counts = [one for one in itertools.product(range(size + 1), repeat=3) if sum(one) == size]
    lows, highs = np.array([interval(np.repeat(values, one), 0, 1) for one in counts]).T
    for law in np.random.default_rng(0).dirichlet([0.4] * 3, 60):
        chances, mean = scipy.stats.multinomial.pmf(counts, size, law), law @ values
        assert max(chances @ (lows > mean), chances @ (highs < mean)) <= 0.025


def test_it_covers_a_skewed_law_that_students_interval_misses():
    samples = np.random.default_rng(0).beta(2, 0.05, (200, 10))
    mean = 2 / 2.05
    ours = np.array([interval(sample, 0, 1) for sample in samples]).T
    students = scipy.stats.ttest_1samp(samples, 0, axis=1).confidence_interval(0.95)
    covered = [np.mean((low <= mean) & (mean <= high)) for low, high in (ours, students)]
    assert covered[0] >= 0.95 and covered[1] < 0.75


@pytest.mark.parametrize(("size", "most"), [(50, 1.35), (200, 1.12), (5000, 1.03)])
def test_it_nears_students_width(size, most):
    sample = (np.arange(size) + 0.5) / size
    low, high = scipy.stats.ttest_1samp(sample, 0).confidence_interval(0.95)
    assert np.ptp(interval(sample, 0, 1)) <= most * (high - low)


def test_a_forecast_is_the_interval_of_the_sample_repeated():
    sample = np.array([3.0, 4.5, 9.0])
    assert interval(sample, -2, 9, 60) == pytest.approx(interval(np.tile(sample, 20), -2, 9))
    assert interval(sample, -np.inf, 9)[0] == -np.inf
    assert interval(np.full(3, 9.0), 9, 9) == (9, 9)


def floor(scenario):
    prepared = check(scenario).prepared
    return floor_of(prepared, prepared.network)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("shape", "settings"), [("linear", {}), ("log", {}), ("linear", {"fairness": 3.0})]
)
def test_no_plan_falls_below_the_floor(seed, shape, settings, monkeypatch):
    scenario = private_network(seed, shape).with_settings(**settings)
    planner, rng, values = (
        dpot.Planner(scenario),
        np.random.default_rng(seed),
        unit_values(scenario),
    )
    utilities = []
    for direction in (-values, *rng.normal(size=(5, len(values)))):
        monkeypatch.setitem(highs_plan.__globals__, "unit_values", lambda _, at=direction: at)
        utilities.append(planner.utility(highs_plan(scenario)))
    assert floor(scenario) <= min(utilities) + 1e-6
    if shape == "linear" and not settings:
        assert floor(scenario) == pytest.approx(utilities[0])


def test_a_prohibitive_cost_does_not_sink_the_floor_under_input():
    scenario = dpot.from_arrays(
        dpot.nodes(["north", "south"], max=4),
        dpot.nodes(["a", "b"], min=1, max=4, utility=[5, 1]),
        cost=[[0.5, 1e6], [0.5, 0.5]],
        target_range=(1, 5),
        mechanism="input",
        epsilon=0.1,
    )
    runs = (dpot.run(scenario, engine="inline", seed=seed) for seed in range(3))
    assert -100 < floor(scenario) <= min(unit_values(scenario) @ run.plan for run in runs)


def test_evenness_is_one_less_the_gini_coefficient_over_people():
    sizes, totals = np.array([3.0, 1, 4, 2, 0]), np.array([6.0, 5, 0, 9, 7])
    each = np.repeat(totals[:4] / sizes[:4], sizes[:4].astype(int))
    gini = np.abs(each[:, None] - each).mean() / (2 * each.mean())
    assert evenness(totals, sizes) == pytest.approx(1 - gini)
    assert evenness(2 * sizes, sizes) == pytest.approx(1)
    assert evenness(0 * totals, sizes) is None
