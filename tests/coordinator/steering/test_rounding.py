import numpy as np
import pytest
from networks import small_network

import dpot
from coordinator.steering.rounding import whole_units
from dpot.checking import check


def rounded(plan, sources, targets):
    tables = [
        dpot.nodes([f"{letter}{n}" for n in range(count)], min=low, max=high)
        for letter, count, (low, high) in zip("st", plan.shape, (sources, targets), strict=True)
    ]
    network = check(dpot.from_arrays(*tables)).prepared.network
    return whole_units(network, plan.ravel()).reshape(plan.shape)


def test_every_amount_and_total_goes_to_a_neighbouring_whole_number():
    rng = np.random.default_rng(0)
    for _ in range(25):
        plan = rng.uniform(0, 3, (4, 9)) * (rng.random((4, 9)) < 0.7)
        whole = rounded(plan, (0, 100), (0, 100))
        assert (whole == np.rint(whole)).all()
        for difference in (whole - plan, (whole - plan).sum(0), (whole - plan).sum(1)):
            assert np.abs(difference).max() < 1


def test_exact_bounds_hold_where_plain_rounding_would_break_them():
    whole = rounded(np.full((5, 5), 0.2), (1, 1), (1, 1))
    assert whole.sum(0).tolist() == whole.sum(1).tolist() == [1] * 5


def test_a_plan_that_passes_a_huge_bound_by_its_tolerance_is_brought_back():
    whole = rounded(np.array([[6e8 + 200.5, 4e8 + 100]]), (0, 1e9), ([6e8, 0], 1e9))
    assert whole.sum() == 1e9
    assert whole[0] == pytest.approx([6e8, 4e8], abs=400)
    assert whole[0, 0] >= 6e8


def test_a_private_run_in_whole_units(engine):
    result = dpot.run(small_network(target_shape="log"), engine=engine, whole_units=True)
    assert (result.plan == np.rint(result.plan)).all()
    assert result.summary["max_violation"] == 0


def test_whole_units_keep_the_limits_on_routes():
    tables = dpot.nodes("s", max=10**9), dpot.nodes("xyz")
    scenario = dpot.from_arrays(*tables, min=[6e8, 0, 0], max=[np.inf, np.inf, 3])
    plan = np.array([6e8 + 0.5, 4e8 + 300, 3.000001])
    whole = whole_units(check(scenario).prepared.network, plan)
    assert whole.sum() == 1e9
    assert whole[0] >= 6e8
    assert whole[2] <= 3
