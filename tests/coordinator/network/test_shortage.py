from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import dpot
from coordinator.network.feasibility import obstacles
from coordinator.network.shortage import remaining
from dpot.checking import check


def short_network(sources, targets, **rest):
    tables = [
        dpot.nodes([f"s{n}" for n in range(len(sources))], max=sources),
        dpot.nodes([f"t{n}" for n in range(len(targets))], min=targets),
    ]
    scenario = dpot.from_arrays(*tables, **{"cost": 1, "shortage": "share"} | rest)
    return check(scenario).prepared.network


def random_case(rng, sources, targets, most):
    linked = rng.random((sources, targets)) < 0.5
    linked[0, 0] = True
    edges = np.argwhere(linked)
    least = (rng.random(len(edges)) < 0.2) * rng.integers(1, 3, len(edges))
    capped = np.where(
        rng.random(len(edges)) < 0.6, np.inf, least + rng.integers(0, most // 2 + 1, len(edges))
    )
    stock = rng.integers(0, most, sources) + np.bincount(edges[:, 0], least, sources)
    return stock, rng.integers(0, most, targets), {"edges": edges, "min": least, "max": capped}


def by_linear_programmes(stock, asked, edges, min, max):
    """Raise all open fractions together, and close those that can rise no further."""
    sends, gets = (np.eye(len(side))[edges[:, end]].T for end, side in enumerate((stock, asked)))
    fraction, rising = np.ones(len(asked)), asked > 0

    def highest(lifted, floor):
        rows = np.block([[sends, np.zeros((len(stock), 1))], [-gets, (asked * lifted)[:, None]]])
        limits = np.concatenate([stock, 1e-10 - asked * floor * ~lifted])
        bounds = [*zip(min, max, strict=True), (0, 1)]
        return linprog([0] * len(edges) + [-1], rows, limits, bounds=bounds).x[-1]

    while rising.any():
        fraction[rising] = level = highest(rising, fraction)
        for node in np.flatnonzero(rising):
            rising[node] = highest(np.arange(len(asked)) == node, fraction) > level + 1e-7
    return fraction * asked


def test_the_fractions_met_are_those_of_successive_linear_programmes():
    rng = np.random.default_rng(0)
    for _ in range(10):
        stock, asked, routes = random_case(rng, 4, 7, 30)
        unit = 10 ** rng.uniform(-6, 6)
        limits = {key: routes[key] * unit for key in ("min", "max")}
        network = short_network(stock * unit, asked * unit, **routes | limits)
        expected = by_linear_programmes(stock, asked, **routes)
        assert network.targets.minimum / unit == pytest.approx(expected, abs=1e-6)
        assert list(network.shortfall) == [f"t{n}" for n in np.flatnonzero(expected < asked - 1e-6)]


def test_in_whole_units_no_whole_plan_is_more_even():
    def fractions(totals, asked):
        return sorted(
            Fraction(int(min(t, a)), int(a)) for t, a in zip(totals, asked, strict=True) if a
        )

    rng = np.random.default_rng(1)
    for _ in range(40):
        stock, asked, routes = random_case(rng, 2, 4, 7)
        network = short_network(stock, asked, whole_units=True, **routes)
        source, target = routes["edges"].T
        tops = np.minimum(routes["max"], stock[source]).astype(int)
        plans = np.array(list(product(*map(range, routes["min"], tops + 1))))
        plans = plans[(plans @ np.eye(2)[source] <= stock).all(1)]
        best = max(fractions(one, asked) for one in np.unique(plans @ np.eye(4)[target], axis=0))
        assert fractions(network.targets.minimum, asked) == best
        assert (network.targets.minimum % 1 == 0).all()


def test_in_whole_units_a_small_target_is_not_rounded_to_nothing():
    network = short_network([51], [1, 1, 1, 100], whole_units=True)
    assert network.targets.minimum.tolist() == [1, 1, 1, 48]
    assert network.shortfall == {"t3": 52}


def test_a_tie_for_the_last_unit_does_not_depend_on_the_order_of_rows():
    for names in ("abc", "cab"):
        tables = dpot.nodes("s", max=4), dpot.nodes(names, min=2)
        scenario = dpot.from_arrays(*tables, cost=1, shortage="share", whole_units=True)
        assert check(scenario).prepared.network.shortfall == {"b": 1, "c": 1}


@pytest.mark.parametrize("size", [4e6, 4e10])
def test_one_unit_in_millions_is_shared_too(size):
    shortfall = short_network([size - 1], [size / 4, size * 3 / 4]).shortfall
    assert shortfall == pytest.approx({"t0": 0.25, "t1": 0.75}, abs=1e-4)


def test_with_enough_to_go_round_nothing_is_lowered():
    assert short_network([1], [0.33333334] * 3).asked is None


def test_the_refusal_points_to_sharing():
    with pytest.raises(dpot.InputError, match=r'shortfall of 1\. To spread .* shortage = "share"'):
        short_network([3], [2, 2], shortage="refuse")


def test_what_remains_without_a_node_is_shared_afresh():
    network = short_network([6, 3], [8, 4, 6])
    assert network.shortfall == {"t0": 4, "t1": 2, "t2": 3}
    assert remaining(network, ["t2"]).shortfall == {"t0": 2, "t1": 1}
    rest = remaining(network, ["t2", "s1"])
    assert rest.targets.minimum.tolist() == [4, 2, 0]
    assert rest.limits.maximum.tolist() == [np.inf, np.inf, 0, 0, 0, 0]
    assert not obstacles(rest)
    strict = short_network([6, 3], [4, 4], shortage="refuse")
    assert obstacles(remaining(strict, ["s1"]))[0].message.endswith("a shortfall of 2")
