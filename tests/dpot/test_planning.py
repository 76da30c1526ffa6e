"""Routes, fairness and shortage from end to end, against HiGHS and a plain cvxpy model."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from networks import (
    KINDS,
    assert_feasible,
    highs_plan,
    in_units,
    private_network,
    random_network,
    route_limits,
    unit_values,
    with_routes,
)

import dpot
from dpot.checking import check
from dpot.results.matching import matched


def fair_network(seed, shape="linear"):
    rng = np.random.default_rng(seed)
    scenario = with_routes(private_network(seed, shape), seed)
    targets = replace(
        scenario.targets, weight=np.where(rng.random(8) < 0.3, np.nan, rng.uniform(0.2, 5, 8))
    )
    return replace(scenario, targets=targets).with_settings(fairness=10 ** rng.uniform(0, 1.5))


def by_cvxpy(scenario):
    """The best utility, and a function that gives any plan's."""
    edges, plan = scenario.edges, cp.Variable(len(scenario.edges.source))
    least, most = route_limits(scenario)
    bounds = [plan >= least, plan <= np.minimum(most, 1e3)]
    for table, ends in ((scenario.sources, edges.source), (scenario.targets, edges.target)):
        totals = np.eye(len(table.names))[ends].T @ plan
        bounds += [totals >= table.minimum, totals <= table.maximum]
    weight = np.nan_to_num(scenario.targets.weight, nan=1)
    shaped = cp.log1p(plan) if scenario.settings.target_shape == "log" else plan
    utility = (edges.source_utility - edges.cost) @ plan + edges.target_utility @ shaped
    utility += scenario.settings.fairness * weight @ cp.log1p(totals / weight)

    def utility_of(amounts):
        plan.value = amounts
        return utility.value

    return cp.Problem(cp.Maximize(utility), bounds).solve(), utility_of


@pytest.mark.parametrize("kind", KINDS)
def test_limits_on_routes_in_any_units_reach_the_optimum(kind):
    seed = KINDS.index(kind)
    scenario = with_routes(random_network(kind, seed), seed)
    values = unit_values(scenario)
    best = values @ highs_plan(scenario)
    money, amount = 10.0 ** np.random.default_rng(seed).integers(-9, 10, 2)
    scaled = in_units(scenario, money, amount)
    for plan in (dpot.run(scaled, engine="inline").plan, dpot.Planner(scaled).best):
        assert_feasible(scaled, plan)
        assert values @ plan / amount == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("shape", ["linear", "log"])
@pytest.mark.parametrize(
    "privacy",
    [
        {"mechanism": "none"},
        {"mechanism": "input", "epsilon": 1e9},
        pytest.param({"beta": 1e6, "rounds": 200}, marks=pytest.mark.system),
    ],
    ids=["none", "input", "output"],
)
def test_routes_and_fairness_reach_the_optimum_as_the_noise_vanishes(shape, privacy):
    for seed in range(2):
        scenario = fair_network(seed, shape)
        (best, utility), planner = by_cvxpy(scenario), dpot.Planner(scenario)
        plan = dpot.run(scenario, engine="inline", seed=0, **privacy).plan
        assert_feasible(scenario, plan)
        assert utility(plan) == pytest.approx(best, rel=1e-5)
        assert utility(planner.best) == pytest.approx(best, rel=1e-6)
        assert planner.utility(plan) == pytest.approx(utility(plan), rel=1e-12)


def test_the_blind_plan_is_the_best_for_middling_values():
    scenario = fair_network(2)
    middle = np.full(len(scenario.edges.source), 3.0)
    edges = replace(scenario.edges, source_utility=middle, target_utility=middle)
    best, utility = by_cvxpy(replace(scenario, edges=edges))
    assert utility(dpot.Planner(scenario).blind) == pytest.approx(best, rel=1e-6)


def test_fairness_alone_shares_by_weight():
    targets = dpot.nodes("xyz", weight=[100, 300, 600])
    scenario = dpot.from_arrays(dpot.nodes("s", max=500), targets, fairness=1)
    assert dpot.run(scenario, engine="inline").plan == pytest.approx([50, 150, 300], rel=1e-5)


def everything(**settings):
    return dpot.from_arrays(
        dpot.nodes(["north", "south"], max=[40, 30]),
        dpot.nodes(
            ["ash", "birch", "cedar"], min=[60, 30, 5], max=90, utility=[1, 5, 3], weight=20
        ),
        cost=[[1, 2, 3], [3, 2, 1]],
        min=[[0, 0, 10], [0, 0, 0]],
        max=[[25, np.inf, np.inf], [np.inf, 18, np.inf]],
        **{"fairness": 2, "shortage": "share", "target_range": (1, 5), "epsilon": 1} | settings,
    )


@pytest.mark.system
@pytest.mark.parametrize("mechanism", ["input", "output"])
def test_a_noisy_run_keeps_routes_and_shares_the_shortage(engine, mechanism):
    result = dpot.run(everything(mechanism=mechanism, whole_units=True), engine=engine)
    assert result.received() == {"ash": 40, "birch": 20, "cedar": 10}
    assert result.summary["shortfall"] == {"ash": 20, "birch": 10}
    assert result.summary["max_violation"] == 0


def test_a_run_is_matched_to_its_routes_and_weights():
    scenario = everything()
    network = check(scenario.with_settings(fairness=7)).prepared.network
    assert matched(scenario, network).settings.fairness == 7
    for other, cause in (
        (replace(scenario, edges=replace(scenario.edges, maximum=None)), "its max"),
        (replace(scenario, targets=replace(scenario.targets, weight=None)), "its weight"),
        (replace(scenario, targets=replace(scenario.targets, minimum=np.full(3, 50.0))), "its min"),
    ):
        with pytest.raises(dpot.InputError, match=cause):
            matched(other, network)


def test_a_histograms_far_tail_is_ordinary():
    grid = np.arange(24.0)
    one, other = (np.exp(-((grid - at) ** 2) / wide) for at, wide in ((2, 0.7), (17, 3)))
    one, other = one / one.sum(), other / other.sum()
    assert 0 < one.min() < 1e-250
    names, cost = [str(x) for x in grid], np.subtract.outer(grid, grid) ** 2
    tables = dpot.nodes(names, min=one, max=one), dpot.nodes(names, min=other, max=other)
    scenario = dpot.from_arrays(*tables, cost=cost)
    # On a line, the best plan pairs equal quantiles.
    cuts = np.unique(np.concatenate([[0], one.cumsum(), other.cumsum()]))
    left, right = (np.searchsorted(side.cumsum(), cuts[1:]) for side in (one, other))
    best = np.diff(cuts) @ (left - right) ** 2
    for plan in (dpot.run(scenario, engine="inline").plan, dpot.Planner(scenario).best):
        assert cost.ravel() @ plan == pytest.approx(best, rel=1e-5)
