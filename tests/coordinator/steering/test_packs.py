from dataclasses import replace

import numpy as np
import pytest
from networks import assert_feasible, unit_values
from scipy.optimize import milp

import dpot
from coordinator.steering.packs import whole_packs
from dpot.checking import check


def packed(stock, pack, least, most=np.inf, **rest):
    return dpot.from_arrays(
        dpot.nodes([f"s{n}" for n in range(len(stock))], max=stock, pack=pack),
        dpot.nodes([f"t{n}" for n in range(len(least))], min=least, max=most),
        **{"cost": 1, "packs": True} | rest,
    )


def highs(scenario, values):
    edges, tables = scenario.edges, (scenario.sources, scenario.targets)
    pack = scenario.sources.pack[edges.source]
    rows = [
        (np.eye(len(table.names))[ends].T * pack, table.minimum, table.maximum)
        for table, ends in zip(tables, (edges.source, edges.target), strict=True)
    ]
    return milp(-values * pack, integrality=1, constraints=rows, options={"mip_rel_gap": 1e-4})


def test_a_plan_in_packs_is_found_exactly_when_one_exists():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(20):
        least = rng.integers(0, 25, 4)
        stock, pack = rng.integers(20, 50, 2), rng.choice([3, 5, 7, 10], 2)
        scenario = packed(
            stock, pack, least, least + rng.integers(0, 6, 4), utility=rng.uniform(0, 3, (2, 4))
        )
        verdicts.append(highs(scenario, np.zeros(8)).success)
        if verdicts[-1]:
            plan = dpot.run(scenario, engine="inline").plan
            assert_feasible(scenario, plan)
            assert not (plan % pack.repeat(4)).any()
        else:
            with pytest.raises(dpot.InputError, match="infeasible"):
                check(scenario)
    assert 5 <= sum(verdicts) <= 15


def test_many_targets_come_close_to_the_best_and_use_no_forbidden_route():
    rng = np.random.default_rng(1)
    share = 10 ** rng.uniform(3, 5, 60)
    cost = np.where(rng.random(60) < 0.3, [[1e9], [0]], 0)
    stock = np.array([500, 9000]) * [975, 100]
    scenario = packed(
        stock, [975, 100], share / 2, share * 2, cost=cost, utility=rng.uniform(1, 9, 60)
    )
    best, values = dpot.Planner(scenario).best, unit_values(scenario)
    plan = whole_packs(check(scenario).prepared.network, best)
    assert_feasible(scenario, plan)
    assert values @ plan > 0.998 * (values @ best)


@pytest.mark.system
def test_the_states_lose_under_two_parts_in_a_thousand(shared_data):
    scenario = dpot.load(shared_data / "vaccine" / "states")
    scenario = replace(scenario, sources=replace(scenario.sources, pack=np.array([975.0, 100])))
    plan = dpot.run(scenario, engine="inline", mechanism="none", packs=True).plan
    assert_feasible(scenario, plan)
    assert not (plan % scenario.sources.pack[scenario.edges.source]).any()
    assert unit_values(scenario) @ plan > 0.998 * 2192624915.9


def test_a_source_with_no_pack_makes_up_the_rest_and_routes_keep_their_limits():
    scenario = packed([9, 9], [0.1, np.nan], [0.45, 2], cost=[[1], [2]], max=[[0.35, 9], [9, 9]])
    assert dpot.run(scenario, engine="inline").plan.tolist() == [0.3, 2, 0.15, 0]


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (packed([900], 100, [150], 150), "t0 must receive exactly 150, which whole packs of 100"),
        (packed([900, 900], [50, 70], [10], 40), "from 10 to 40, which whole packs of 50 and 70"),
        (packed([900], 100, [0], min=10, max=90), "the route s0 to t0 must carry from 10 to 90"),
        (packed([1000], 100, [330, 310, 340]), "target t1 would receive 300, and its min is 310"),
        (packed([1000], 0, [1]), r"sources\[0\]: 's0': pack must be above 0"),
        (packed([1000], 0.5, [1], whole_units=True), "whole_units needs pack to be a whole number"),
    ],
)
def test_a_bound_that_packs_cannot_keep_is_named_before_the_run(scenario, cause):
    with pytest.raises(dpot.InputError, match=cause):
        check(scenario)


def test_packs_of_one_size_are_shared_exactly():
    scenario = packed([1050], 100, [330, 310, 340, 150], [900, 900, 900, 150], shortage="share")
    result = dpot.run(scenario, engine="inline")
    assert result.plan.tolist() == [300, 300, 300, 100]
    assert result.summary["shortfall"] == {"t0": 30, "t1": 10, "t2": 40, "t3": 50}


@pytest.mark.system
def test_with_several_sizes_a_shortage_costs_nobody_more_than_a_further_pack():
    rng = np.random.default_rng(2)
    for _ in range(6):
        asked, pack = rng.integers(50, 400, 6), rng.choice([7, 10, 24], 2, replace=False)
        stock = rng.integers(8, 25, 2) * pack
        result = dpot.run(packed(stock, pack, asked, asked, shortage="share"), engine="inline")
        received = result.plan.reshape(2, 6).sum(0)
        assert (received >= asked * min(1, stock.sum() / asked.sum()) - pack.max() - 1e-9).all()
        assert not (result.plan % pack.repeat(6)).any()


def test_a_pack_column_that_is_not_used_gets_a_warning():
    (warning,) = check(packed([900], 100, [150], packs=False)).warnings
    assert "the pack column has no effect: set packs = true" in warning
