from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from coordinator.network.feasibility import obstacles, require_solvable, shortfalls
from dpot.checking.preparation import prepare
from dpot.model.arrays import from_arrays, nodes
from otnode.model.errors import InputError
from otnode.model.side import CustomUtility

INF = np.inf


def network(sources, targets, edges, **rest):
    """`sources` and `targets` list each node's (min, max)."""
    tables = []
    for letter, bounds in (("s", sources), ("t", targets)):
        low, high = np.array(bounds, dtype=float).T
        tables.append(nodes([f"{letter}{n}" for n in range(len(low))], min=low, max=high))
    return prepare(from_arrays(*tables, edges=edges, **rest)).network


def random_case(rng, most):
    bounds = []
    for count in rng.integers(1, most, 2):
        low = rng.integers(0, 6, count) * (rng.random(count) < rng.random())
        high = np.where(rng.random(count) < 0.15, INF, low + rng.integers(0, 6, count))
        bounds.append(np.column_stack([low, high]))
    linked = rng.random((len(bounds[0]), len(bounds[1]))) < rng.uniform(0.2, 0.8)
    linked[0, 0] = True
    return *bounds, np.argwhere(linked)


def highs(sources, targets, edges, cost, routes=(0, None)):
    rows = np.vstack(
        [
            edges[:, end] == np.arange(len(side))[:, None]
            for end, side in enumerate((sources, targets))
        ]
    ).astype(float)
    low, high = np.vstack([sources, targets]).T
    capped = np.isfinite(high)
    limits = np.concatenate([high[capped], -low])
    return linprog(
        cost, np.vstack([rows[capped], -rows]), limits, bounds=routes, options={"presolve": False}
    )


def test_agrees_with_highs_in_any_unit():
    rng, seen = np.random.default_rng(1), set()
    for _ in range(120):
        sources, targets, edges = random_case(rng, 8)
        cost = rng.integers(-2, 4, len(edges))
        unit = 10.0 ** rng.uniform(-9, 9)
        found = obstacles(network(sources * unit, targets * unit, edges, cost=cost))
        infeasible = highs(sources, targets, edges, 0 * cost).status == 2
        assert any(one.nodes for one in found) == infeasible
        if not infeasible:
            assert bool(found) == (highs(sources, targets, edges, cost).status == 3)
        seen.add((infeasible, bool(found)))
    assert len(seen) == 3


def short_by_enumeration(need, stock, edges):
    """Every group that breaks Hall's condition, in exact arithmetic."""
    for size in range(1, len(need) + 1):
        for group in combinations(range(len(need)), size):
            reach = {giver for giver, taker in edges if taker in group}
            asked = sum(Fraction(need[n]) for n in group) * (1 - Fraction(2, 10**7))
            if asked > sum(Fraction(stock[n]) for n in reach) * (1 + Fraction(2, 10**7)):
                yield group, tuple(sorted(reach))


def test_agrees_with_exact_enumeration_on_nodes_of_wildly_different_sizes():
    rng, verdicts = np.random.default_rng(2), []
    for _ in range(100):
        linked = rng.random((6, 6)) < 0.35
        linked[0, 0] = True
        size = np.minimum.outer(*10.0 ** rng.choice([-15, -9, 0, 9, 15], (2, 6)))
        plan = linked * size * rng.random((6, 6))
        need, stock = plan.sum(0), plan.sum(1)
        stock[rng.integers(6)] *= rng.choice([1, 1 - 1e-7, 1 - 1e-5, 0.3])
        edges = np.argwhere(linked)
        found = shortfalls(network([(0, s) for s in stock], [(n, INF) for n in need], edges))
        short = set(short_by_enumeration(need, stock, edges.tolist()))
        assert bool(found) == bool(short)
        assert {(one.nodes, one.neighbours) for one in found} <= short
        verdicts.append(bool(found))
    assert 15 < sum(verdicts) < 85


def test_a_tiny_group_is_found_beside_huge_nodes_that_are_short_too():
    sources = [(0, 1e9), (0, 3e-9), (0, 5e9)]
    targets = [(2e9, INF), (2e-9, INF), (2e-9, INF), (5e9, INF)]
    edges = [(0, 0), (1, 1), (1, 2), (1, 3), (2, 3)]
    huge, tiny = shortfalls(network(sources, targets, edges))
    assert (huge.nodes, huge.neighbours) == ((0,), (0,))
    assert tiny.message == (
        "infeasible: targets t1, t2 must receive at least 4e-09 in all, but can reach only "
        "source s1, which can send at most 3e-09: a shortfall of 1e-09"
    )


def test_sources_minima_are_held_against_targets_maxima():
    with pytest.raises(InputError, match=r"source s0 must send at least 9.*at most 7.*of 2$"):
        require_solvable(network([(9, 9)], [(0, 3), (0, 4)], [(0, 0), (0, 1)]))


@pytest.mark.parametrize(("excess", "feasible"), [(3.9e-7, True), (4.1e-7, False)])
def test_each_bound_gives_by_two_parts_in_ten_million(excess, feasible):
    assert (not obstacles(network([(0, 1)], [(1 + excess, 2)], [(0, 0)]))) == feasible


def test_a_long_chain_passes_its_only_spare_unit_to_the_far_end():
    count = 3000
    edges = [(n, n) for n in range(count)] + [(n + 1, n) for n in range(count - 1)]
    targets = [(2, 2)] + [(1, 1)] * (count - 1)
    assert not obstacles(network([(0, 1)] * (count - 1) + [(0, 2)], targets, edges))
    (found,) = obstacles(network([(0, 1)] * (count - 1) + [(0, 1.5)], targets, edges))
    assert len(found.nodes) == count
    assert found.message.endswith("a shortfall of 0.5")


def test_many_obstacles_are_counted_not_listed():
    found = obstacles(network([(0, 1)], [(1, 1)] * 101, [(0, 0)]))
    assert found[-1].message.endswith("has no edge (and 75 more like it)")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"cost": 5, "target_range": (0, 5)}, None),
        ({"cost": 4.9, "target_range": (0, 5)}, "every further unit"),
        ({"cost": 100}, "no declared range"),
        ({"cost": 0.1, "target_range": (0, 5), "target_shape": "log"}, None),
        ({"cost": 0, "target_range": (0, 5), "target_shape": "log"}, "every further unit"),
        ({"cost": 9, "target_range": (0, 5), "target_shape": CustomUtility("m:f")}, "custom"),
    ],
)
def test_an_uncapped_edge_is_judged_by_its_range_and_never_by_its_value(terms, cause):
    for value in (0, 5):
        found = obstacles(network([(0, 1e20)], [(0, INF)], [(0, 0)], target_utility=value, **terms))
        assert [(one.edge, cause in one.message) for one in found] == [(0, True)] * bool(cause)


def test_with_limits_on_routes_it_agrees_with_highs_and_its_figures_add_up():
    rng, seen = np.random.default_rng(3), set()
    for _ in range(80):
        sources, targets, edges = random_case(rng, 6)
        sources[:, 1] += 4
        least = rng.integers(0, 3, len(edges)) * (rng.random(len(edges)) < 0.2)
        most = np.where(rng.random(len(edges)) < 0.4, INF, least + rng.integers(0, 4, len(edges)))
        cost, unit = rng.integers(-2, 4, len(edges)), rng.choice([1, 10 ** rng.uniform(-9, 9)])
        routes = {"min": least * unit, "max": most * unit}
        found = obstacles(network(sources * unit, targets * unit, edges, cost=cost, **routes))
        status = highs(sources, targets, edges, cost, np.column_stack([least, most])).status
        assert any(one.nodes for one in found) == (status == 2)
        assert bool(found) == (status != 0)
        for one in found:
            _, said, figure = one.message.partition("a shortfall of ")
            assert not said or float(figure) / unit > 0.99
        seen.add(status)
    assert seen >= {0, 2}


def test_a_shortfall_names_the_routes_that_bind():
    routes = {"min": [0, 3, 0], "max": [INF, INF, 2]}
    edges = [(0, 0), (0, 1), (1, 0)]
    (found,) = obstacles(network([(0, 8), (0, 50)], [(10, INF), (0, 5)], edges, cost=1, **routes))
    assert found.message == (
        "infeasible: target t0 must receive at least 10, but can reach only source s0, which can "
        "send at most 8, of which the route s0 to t1 must carry 3, and beyond that the route s1 to "
        "t0 can carry at most 2: a shortfall of 3"
    )


@pytest.mark.parametrize("size", [4e6, 3e9, 1e12])
@pytest.mark.parametrize("beside", [0, 0.25])
def test_whole_numbers_must_add_up_exactly(size, beside):
    def found(extra):
        sources, targets = [(0, size), (0, 7), (0, 1)], [(size, INF), (7 + extra, INF), (beside, 1)]
        return obstacles(
            network(sources, targets, [(0, 0), (0, 1), (1, 0), (1, 1), (2, 2)], cost=1)
        )

    assert not found(0)
    assert [one.message[-16:] for one in found(1)] == ["a shortfall of 1"]


def test_fairness_gains_without_end_on_a_free_route_with_no_max():
    def found(**terms):
        return obstacles(network([(0, INF)], [(0, INF)], [(0, 0)], fairness=1, **terms))

    assert "unbounded" in found()[0].message
    assert not found(cost=0.01) + found(max=5)
