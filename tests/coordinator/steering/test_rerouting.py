import numpy as np
import pytest
from networks import highs_plan

import dpot
from dpot.checking import check


def tiered(seed, holder, weights, **settings):
    """Priorities on the targets, the sources or the edges, or as the targets' private values."""
    rng = np.random.default_rng(seed)
    cost, most = rng.integers(1, 20, (3, 8)), rng.integers(20, 40, 8) * 10
    stock = np.rint(most.sum() * rng.uniform(0.2, 0.3, 3)) * (2 if holder == "source" else 1)
    shape = {"source": (3, 1), "edge": (3, 8)}.get(holder, 8)
    worth, private = np.array(weights)[rng.integers(3, size=shape)], holder == "private"
    targets = dpot.nodes("abcdefgh", max=most, utility=worth if private else np.nan)
    utility = 0 if private else worth
    return dpot.from_arrays(
        dpot.nodes("xyz", max=stock), targets, cost=cost, utility=utility, **settings
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("holder", ["target", "source", "edge"])
def test_public_priorities_do_not_drown_the_freight(holder):
    for seed in range(3):
        scenario = tiered(seed, holder, [1e3, 1e6, 1e9])
        least = scenario.edges.cost @ highs_plan(tiered(seed, holder, [1e3, 1e5, 1e7]))
        for plan in (dpot.run(scenario, engine="inline").plan, dpot.Planner(scenario).best):
            assert scenario.edges.cost @ plan == pytest.approx(least, rel=1e-9)


def test_private_priorities_bring_a_warning_and_the_planner_copes():
    scenario = tiered(0, "private", [1e3, 1e6, 1e9], mechanism="none")
    with pytest.warns(UserWarning, match="may not have the least freight"):
        dpot.run(scenario, engine="inline")
    least = scenario.edges.cost @ highs_plan(tiered(0, "private", [1e3, 1e5, 1e7]))
    assert scenario.edges.cost @ dpot.Planner(scenario).best == pytest.approx(least, rel=1e-9)


def test_in_a_private_run_the_warning_follows_the_range_and_never_the_values():
    def warnings(weights, top):
        terms = {"epsilon": 1, "target_range": (0, top)}
        return check(tiered(0, "private", weights, **terms)).warnings

    assert warnings([1, 2, 3], 1e9) == warnings([1e3, 1e6, 1e9], 1e9) != []
    assert warnings([1, 2, 3], 10) == []


def test_weights_beyond_a_doubles_reach_bring_a_warning():
    (warning,) = check(tiered(0, "target", [1e3, 1e9, 1e15])).warnings
    assert "may not" in warning
