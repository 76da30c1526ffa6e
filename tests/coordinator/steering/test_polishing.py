import numpy as np
import pytest
from networks import highs_plan, random_network, unit_values

import dpot
from coordinator.steering.polishing import polished
from dpot.checking import check


def network_of(sources, targets, **edges):
    tables = (
        dpot.nodes([f"{x}{n}" for n in range(len(table["max"]))], **table)
        for x, table in (("s", sources), ("t", targets))
    )
    return check(dpot.from_arrays(*tables, **edges)).prepared.network


def test_a_plan_near_a_vertex_becomes_that_vertex():
    rng = np.random.default_rng(0)
    for kind in ("plain", "balanced", "sizes", "negative"):
        for seed in range(4):
            scenario = random_network(kind, seed)
            vertex = highs_plan(scenario)
            near = vertex * rng.uniform(1 - 4e-7, 1 + 4e-7, len(vertex))
            clean = polished(check(scenario).prepared.network, near)
            assert unit_values(scenario) @ clean == pytest.approx(
                unit_values(scenario) @ vertex, rel=1e-10
            )


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize("ties", [False, True])
def test_totals_come_out_in_the_decimals_of_the_bounds(unit, ties):
    rng = np.random.default_rng(1)
    for _ in range(4):
        stock, most = rng.integers(200, 900, 3) / unit, rng.integers(100, 900, 7) / unit
        cost = 0 if ties else rng.uniform(0, 1, (3, 7))
        tables = dpot.nodes("abc", max=stock), dpot.nodes("tuvwxyz", max=most)
        scenario = dpot.from_arrays(*tables, cost=cost, utility=rng.uniform(2, 9, 7))
        plan = dpot.run(scenario, engine="inline").plan.reshape(3, 7)
        assert (plan == plan.round(8 if ties else 2)).all()
        for totals in (plan.sum(0), plan.sum(1)):
            assert totals == pytest.approx(totals.round(2), rel=1e-14)


def test_dust_goes_and_a_tiny_amount_that_is_needed_stays():
    network = network_of(
        {"max": [1e6, 9]}, {"min": [1e6 + 0.125, 3e-9, 0], "max": [2e6] * 3}, cost=1
    )
    plan = np.array([1e6 - 0.01, 0, 2e-8, 0.1349, 3.000001e-9, 0])
    assert polished(network, plan).tolist() == [1e6, 0, 0, 0.125, 3e-9, 0]


def test_one_spare_unit_in_millions_is_left_where_it_was():
    network = network_of({"max": [4e6, 3500001]}, {"min": 7.5e6, "max": [7.5e6]}, cost=[[1], [2]])
    assert polished(network, np.array([3999999.9, 3500000.2])).tolist() == [4e6, 3.5e6]


def test_a_large_flow_of_little_worth_does_not_excuse_moving_a_valuable_one():
    scenario = dpot.from_arrays(
        dpot.nodes(["A", "B"], max=[100_009, 2e6]),
        dpot.nodes(["X", "Y"], max=[2e5, 3e6], utility=[9, 0.01]),
        edges=[(0, 0), (1, 1)],
        min=[1e5, 0],
        mechanism="none",
    )
    assert dpot.run(scenario, engine="inline").plan.tolist() == [100_009, 2e6]
