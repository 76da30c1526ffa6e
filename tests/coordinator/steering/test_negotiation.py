"""Tuning, stopping and settling, against HiGHS and cvxpy."""

import numpy as np
import pytest
from networks import (
    KINDS,
    assert_feasible,
    highs_plan,
    in_units,
    private_network,
    random_network,
    small_network,
    unit_values,
)

import dpot


def plan_of(scenario, seed=None, **settings):
    plan = dpot.run(scenario, engine="inline", seed=seed, **settings).plan
    assert_feasible(scenario, plan)
    return plan


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_networks_in_any_units_reach_the_optimum(kind):
    for seed in range(9):
        scenario = random_network(kind, seed)
        money, amount = 10.0 ** np.random.default_rng(seed).integers(-9, 10, 2)
        plan = plan_of(in_units(scenario, money, amount), rounds=3000) / amount
        values = unit_values(scenario)
        assert values @ plan == pytest.approx(values @ highs_plan(scenario), rel=1e-5), seed


def test_a_tiny_part_is_planned_as_carefully_as_a_huge_one():
    scenario = dpot.from_arrays(
        dpot.nodes(["huge", "near", "far"], max=[1e9, 1e-3, 1e-3]),
        dpot.nodes(["city", "hut"], min=[1e9, 1e-3]),
        edges=[(0, 0), (1, 1), (2, 1)],
        cost=[1e6, 1.0, 1.01],
    )
    assert plan_of(scenario) == pytest.approx([1e9, 1e-3, 0], rel=1e-4, abs=1e-7)


def test_a_small_shortfall_between_huge_nodes_finds_its_route():
    scenario = dpot.from_arrays(
        dpot.nodes(["main", "spare"], max=[1e6, 50]),
        dpot.nodes(["city"], min=1e6 + 20),
        cost=[[1.0], [1e7]],
    )
    assert plan_of(scenario) == pytest.approx([1e6, 20], rel=1e-5)


@pytest.mark.parametrize("values", [{"cost": 3.0, "target_utility": 2.0}, {"cost": 1.0}, {}])
def test_where_nothing_is_worth_shipping_nothing_is_shipped(values):
    scenario = dpot.from_arrays(dpot.nodes("ab", max=5), dpot.nodes("xy", max=4), **values)
    assert plan_of(scenario, mechanism="none", rounds=500).tolist() == [0, 0, 0, 0]


def test_a_network_with_bounds_alone_gets_a_feasible_plan():
    scenario = dpot.from_arrays(
        dpot.nodes("abc", min=0.33333333, max=0.33333333), dpot.nodes("xy", min=[0.3, 0.7])
    )
    assert plan_of(scenario, rounds=500).sum() == pytest.approx(1)


@pytest.mark.parametrize("eta", [1e-12, 1e6, 1e18])
def test_a_bad_eta_that_barely_moves_is_not_called_converged(eta):
    scenario = dpot.from_arrays(
        dpot.nodes("ab", max=[4, 9]), dpot.nodes("x", min=6), cost=[[1], [2]]
    )
    assert dpot.run(scenario, engine="inline", eta=eta, rounds=300).status == "not_converged"


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
def test_a_loose_tolerance_still_holds_and_keeps_every_bound(tolerance):
    for kind in ("negative", "private", "balanced"):
        scenario = random_network(kind, 0)
        values = unit_values(scenario)
        plan = plan_of(scenario, tolerance=tolerance)
        assert values @ plan == pytest.approx(values @ highs_plan(scenario), rel=tolerance)


@pytest.mark.parametrize("eta", [None, 1.0])
@pytest.mark.parametrize(
    ("shape", "decades", "single"), [("linear", 0, False), ("linear", 3, True), ("log", 3, False)]
)
def test_settling_tends_to_the_optimum_as_the_noise_vanishes(shape, decades, single, eta):
    for seed in range(2):
        scenario = private_network(seed, shape, decades, single)
        planner = dpot.Planner(scenario)
        assert planner.gain(plan_of(scenario, 0, beta=1e6, rounds=300, eta=eta)) > 0.995


@pytest.mark.parametrize(("beta", "least"), [(10.0, 0.9), (1.0, 0.0)])
def test_the_gain_of_settling_on_the_papers_study(beta, least):
    studies = [dpot.paper(instance) for instance in range(100, 110)]
    gains = [dpot.Planner(study).gain(plan_of(study, 0, beta=beta)) for study in studies]
    assert np.mean(gains) >= least


def test_input_tends_to_the_optimum_as_epsilon_grows():
    scenario = private_network(3, "log")
    plan = plan_of(scenario, 0, mechanism="input", epsilon=40.0)
    assert dpot.Planner(scenario).gain(plan) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("money", "amount"), [(1, 1), (1e3, 1e5)])
def test_nodes_that_solve_with_cvxpy_reach_the_optimum(money, amount):
    scenario = small_network(mechanism="none")
    ranges = dict.fromkeys(("source_range", "target_range"), (money, 5 * money))
    plan = plan_of(in_units(scenario, money, amount), local_solver="cvxpy", rounds=500, **ranges)
    values = unit_values(scenario)
    assert values @ plan / amount == pytest.approx(values @ highs_plan(scenario), rel=1e-5)


@pytest.mark.parametrize(("supply", "asks"), [(2, False), (9, True)])
def test_the_scarcer_side_opens_with_the_public_gain(supply, asks, tmp_path):
    ends = dpot.nodes(["S", "Z"], max=supply), dpot.nodes(["T", "U"], max=3)
    result = dpot.run(dpot.from_arrays(*ends, utility=5), engine="inline", out=tmp_path)
    assert next(result.trace()).target_proposal.any() == asks
