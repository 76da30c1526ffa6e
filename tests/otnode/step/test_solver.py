from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from networks import side_of

from otnode.model.groups import BLOCK
from otnode.model.side import CustomUtility, Holds, Routes
from otnode.step.limits import Limits
from otnode.step.linear import Linear
from otnode.step.log import Log
from otnode.step.solver import solver_for


def subproblem(rng, utility, count=1):
    degree = rng.integers(1, 9, count)
    low = rng.choice([0, 1], count) * rng.uniform(0, 12, count)
    high = low + rng.choice([0, 1, 1, np.inf], count) * rng.uniform(0.1, 6, count)
    edges = degree.sum()
    side = replace(
        side_of(count, 1, utility=utility),
        degree=degree,
        minimum=low,
        maximum=high,
        public=np.zeros(edges),
    )
    values = rng.uniform(0, 5, edges) * (rng.random(edges) < 0.9)
    return side, values, rng.normal(0, 3, edges), 10 ** rng.uniform(-1, 1, edges)


def limited(rng, utility, count, fairness):
    """A third of the nodes have no limits on routes. Some routes are closed, and some fixed."""
    side, *rest = subproblem(rng, utility, count)
    groups = side.groups
    some = groups.spread(rng.random(count) < 2 / 3)
    least = some * rng.choice([0, 0, 1], groups.edges) * rng.uniform(0, 2, groups.edges).round(1)
    room = rng.choice([0, 1, 1, np.inf], groups.edges) * rng.uniform(0.1, 3, groups.edges).round(1)
    most = np.where(some, least + room, np.inf)
    low, high = np.clip([side.minimum, side.maximum], groups.total(least), groups.total(most))
    side = replace(side, minimum=low, maximum=high, routes=Routes(least, most))
    if fairness:
        terms = replace(side.terms, fairness=fairness)
        side = replace(side, terms=terms, weight=10 ** rng.uniform(-2, 2, count))
    return side, *rest


EVERY_KIND = pytest.mark.parametrize(
    ("utility", "fairness"), [("linear", 0), ("log", 0), ("linear", 6), ("log", 6)]
)


@EVERY_KIND
def test_the_exact_solver_agrees_with_cvxpy(utility, fairness):
    side, values, pull, eta = limited(np.random.default_rng(0), utility, 60, fairness)
    x = cp.Variable(len(pull))
    total = (side.groups.node == np.arange(60)[:, None]) @ x
    gain = values @ (x if utility == "linear" else cp.log1p(x))
    if fairness:
        gain += fairness * side.weight @ cp.log1p(total / side.weight)
    bounds = [total >= side.minimum, total <= np.minimum(side.maximum, 1e3)]
    bounds += [x >= side.routes.minimum, x <= np.minimum(side.routes.maximum, 1e3)]
    problem = cp.Problem(cp.Maximize(gain + pull @ x - eta @ x**2 / 2), bounds)
    best = problem.solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    theirs, x.value = x.value, solver_for(side, values).solve(pull, eta)
    assert x.value == pytest.approx(theirs, abs=1e-3)
    assert problem.objective.value == pytest.approx(best, rel=1e-8)


@EVERY_KIND
def test_the_solution_meets_the_optimality_conditions_to_rounding(utility, fairness):
    side, values, pull, eta = limited(np.random.default_rng(1), utility, 3000, fairness)
    groups, (least, most), solver = side.groups, side.routes, solver_for(side, values)
    pull[::50] = -1e12 * (least[::50] == most[::50])
    solver.solve(pull[::-1], eta[::-1])  # it may start from an unrelated round
    x = solver.solve(pull, eta)
    total = groups.total(x)
    assert ((least <= x) & (x <= most)).all()
    assert ((side.minimum - 1e-11 <= total) & (total <= side.maximum + 1e-11)).all()
    marginal = values / (1 + x * (utility == "log")) + pull - eta * x
    if fairness:
        marginal += groups.spread(fairness / (1 + total / side.weight))
    gains = groups.largest(np.where(x < most - 1e-11, marginal, -np.inf))
    loses = groups.smallest(np.where(x > least + 1e-11, marginal, np.inf))
    assert (gains <= loses + 1e-10).all()
    assert ((gains < 1e-10) | (total > side.maximum - 1e-11)).all()
    assert ((loses > -1e-10) | (total < side.minimum + 1e-11)).all()


@EVERY_KIND
def test_a_node_gets_the_same_bits_alone_and_among_others(utility, fairness):
    side, values, pull, eta = limited(np.random.default_rng(2), utility, 100, fairness)
    solver = solver_for(side, values)
    together = [solver.solve(times * pull, eta) for times in (1, 1.1)]
    for node in range(100):
        own = side.edges_of(node)
        solver = solver_for(side.only(node), values[own])
        for times, amounts in zip((1, 1.1), together, strict=True):
            assert solver.solve(times * pull[own], eta[own]).tobytes() == amounts[own].tobytes()


@pytest.mark.parametrize("local_solver", ["numpy", "cvxpy"])
@pytest.mark.parametrize("utility", ["linear", "log"])
def test_a_node_whose_routes_are_all_closed_takes_nothing(utility, local_solver):
    side = side_of(1, 3, low=5, utility=utility, local_solver=local_solver)
    side = replace(side, routes=Routes(np.zeros(3), np.zeros(3)))
    assert solver_for(side, np.ones(3)).solve(np.ones(3), np.ones(3)).tolist() == [0, 0, 0]


@pytest.mark.parametrize(("utility", "whole"), [("linear", Linear), ("log", Log)])
@pytest.mark.parametrize("hub", [None, 0, 7, -1])
def test_a_large_side_gets_the_same_bits_in_blocks(utility, whole, hub):
    rng = np.random.default_rng(3)
    side = subproblem(rng, utility, BLOCK // 2)[0]
    if hub is not None:  # one node that is larger than a block
        side.degree[hub] = 2 * BLOCK
    values, pull, eta = rng.uniform(0.1, 5, (3, side.degree.sum()))
    assert len(list(side.groups.blocks())) > 1
    expected = whole().shortcut(Limits.of(side), values).solve(pull, eta)
    assert np.array_equal(solver_for(side, values).solve(pull, eta), expected)


@pytest.mark.parametrize("utility", ["linear", "log"])
@pytest.mark.parametrize(("most", "expected"), [(3.0, [0, 2]), (1.5, [0.5, 1.5])])
def test_a_prohibitive_route_carries_only_what_the_minimum_forces(utility, most, expected):
    side = side_of(1, 2, low=2, utility=utility)
    side = replace(side, routes=Routes(np.zeros(2), np.array([np.inf, most])))
    for cost in 10.0 ** np.arange(3, 20):
        solver = solver_for(side, np.zeros(2))
        assert solver.solve(np.array([-cost, -70]), np.full(2, 1e-4)) == pytest.approx(expected)


def test_a_huge_common_price_does_not_blur_the_amounts():
    side = side_of(1, 2, low=1e-6, high=1e-6)
    amounts = solver_for(side, np.zeros(2)).solve(np.full(2, -1e15), np.array([1.0, 3.0]))
    assert amounts == pytest.approx([0.75e-6, 0.25e-6], rel=1e-12)


@pytest.mark.parametrize("fairness", [0, 6])
def test_cvxpy_solves_log_and_custom_utilities_as_the_exact_solver_does(tmp_path, fairness):
    (tmp_path / "own.py").write_text(
        "import cvxpy as cp\ndef log(x, w):\n    return cp.multiply(w, cp.log(1 + x))\n"
    )
    side, values, pull, eta = limited(np.random.default_rng(3), "log", 8, fairness)
    side.holds[0], values[side.edges_of(0)] = Holds.NOTHING, 0
    exact = solver_for(side, values).solve(pull, eta)
    for change in ({"local_solver": "cvxpy"}, {"utility": CustomUtility(f"{tmp_path}/own.py:log")}):
        other = replace(side, terms=replace(side.terms, **change))
        assert solver_for(other, values).solve(pull, eta) == pytest.approx(exact, abs=1e-4)
