import numpy as np
import pytest
from networks import KINDS, highs_plan, in_units, random_network, unit_values

import dpot


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_plan_agrees_with_highs_in_any_units(kind):
    for seed in range(4):
        scenario = random_network(kind, seed)
        money, amount = 10.0 ** np.random.default_rng(seed).integers(-9, 10, 2)
        planner = dpot.Planner(in_units(scenario, money, amount))
        best = unit_values(scenario) @ highs_plan(scenario)
        assert planner.utility(planner.best) / money / amount == pytest.approx(best, rel=1e-6)


def clinics(values, **settings):
    targets = dpot.nodes("xyz", max=[10, 20, 30], utility=values)
    return dpot.Planner(dpot.from_arrays(dpot.nodes("s", max=30), targets, **settings))


def test_the_blind_plan_shares_in_proportion_and_gain_is_measured_from_it():
    planner = clinics([5, 3, 1], target_range=(1, 5))
    assert planner.blind == pytest.approx([5, 10, 15], abs=1e-4)
    assert planner.best == pytest.approx([10, 20, 0])
    assert planner.gain(np.array([7.5, 15, 7.5])) == pytest.approx(0.5, abs=1e-4)


def test_the_blind_plan_still_heeds_public_costs():
    planner = clinics([5, 3, 1], target_range=(1, 5), cost=[[1, 0, 0]])
    assert planner.blind == pytest.approx([0, 12, 18], abs=1e-4)


def test_log_utilities_fill_to_a_common_level():
    planner = clinics([1, 2, 8], target_shape="log")
    assert planner.best == pytest.approx([2, 5, 23], abs=1e-2)


def test_gain_is_undefined_with_no_range_or_nothing_to_gain():
    assert clinics([5, 3, 1]).gain(np.zeros(3)) is None
    assert clinics([2, 2, 2], target_range=(1, 5)).gain(np.zeros(3)) is None


def test_a_huge_cost_does_not_blur_log_utilities():
    scenario = dpot.from_arrays(
        dpot.nodes("ab", max=[30, 9]),
        dpot.nodes("xyz", utility=[1, 2, 8]),
        cost=[[0, 0, 0], [1e12, 1e12, 1e12]],
        target_shape="log",
        target_range=(1, 8),
    )
    planner = dpot.Planner(scenario)
    assert planner.best == pytest.approx([2, 5, 23, 0, 0, 0], abs=1e-2)
    assert planner.utility(planner.best) == pytest.approx(np.log([3, 6, 24]) @ [1, 2, 8], rel=1e-6)
    noisy = dpot.run(scenario, engine="inline", seed=0, beta=1e4)
    assert planner.gain(noisy.plan) > 0.99
