from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from networks import side_of

from otnode.model.groups import BLOCK
from otnode.model.side import CustomUtility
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


@pytest.mark.parametrize("utility", ["linear", "log"])
def test_the_exact_solver_agrees_with_cvxpy(utility):
    rng = np.random.default_rng(0)
    for _ in range(60):
        side, values, pull, eta = subproblem(rng, utility)
        x = cp.Variable(len(pull), nonneg=True)
        gain = values @ (x if utility == "linear" else cp.log1p(x))
        bounds = [cp.sum(x) >= side.minimum[0], cp.sum(x) <= min(side.maximum[0], 1e4)]
        cp.Problem(cp.Maximize(gain + pull @ x - eta @ x**2 / 2), bounds).solve(cp.CLARABEL)
        assert solver_for(side, values).solve(pull, eta) == pytest.approx(x.value, abs=2e-3)


@pytest.mark.parametrize("utility", ["linear", "log"])
def test_the_solution_meets_the_optimality_conditions_to_rounding(utility):
    side, values, pull, eta = subproblem(np.random.default_rng(1), utility, 500)
    solver = solver_for(side, values)
    solver.solve(pull[::-1], eta[::-1])  # it may start from an unrelated round
    x = solver.solve(pull, eta)
    marginal = values / (1 + x * (utility == "log")) + pull - eta * x
    for node in range(500):
        amounts, slopes = x[side.edges_of(node)], marginal[side.edges_of(node)]
        total, low, high = amounts.sum(), side.minimum[node], side.maximum[node]
        assert amounts.min() >= 0
        assert low * (1 - 1e-12) <= total <= high * (1 + 1e-12)
        assert slopes[amounts > 0] == pytest.approx(slopes.max(), abs=1e-11)
        assert slopes.max() < 1e-11 or total == pytest.approx(high)
        assert slopes.max() > -1e-11 or total == pytest.approx(low)


@pytest.mark.parametrize("utility", ["linear", "log"])
def test_a_node_gets_the_same_bits_alone_and_among_others(utility):
    side, values, pull, eta = subproblem(np.random.default_rng(2), utility, 200)
    together = solver_for(side, values).solve(pull, eta)
    for node in range(200):
        own = side.edges_of(node)
        alone = solver_for(side.only(node), values[own]).solve(pull[own], eta[own])
        assert alone.tolist() == together[own].tolist()


@pytest.mark.parametrize(("utility", "whole"), [("linear", Linear), ("log", Log)])
@pytest.mark.parametrize("hub", [None, 0, 7, -1])
def test_a_large_side_gets_the_same_bits_in_blocks(utility, whole, hub):
    rng = np.random.default_rng(3)
    side = subproblem(rng, utility, BLOCK // 2)[0]
    if hub is not None:  # one node that is larger than a block
        side.degree[hub] = 2 * BLOCK
    values, pull, eta = rng.uniform(0.1, 5, (3, side.degree.sum()))
    assert len(list(side.groups.blocks())) > 1
    expected = whole().step(side.groups, side.minimum, side.maximum, values).solve(pull, eta)
    assert np.array_equal(solver_for(side, values).solve(pull, eta), expected)


def test_a_huge_common_price_does_not_blur_the_amounts():
    side = side_of(1, 2, low=1e-6, high=1e-6)
    amounts = solver_for(side, np.zeros(2)).solve(np.full(2, -1e15), np.array([1.0, 3.0]))
    assert amounts == pytest.approx([0.75e-6, 0.25e-6], rel=1e-12)


def test_cvxpy_solves_log_and_custom_utilities_as_the_exact_solver_does(tmp_path):
    (tmp_path / "own.py").write_text(
        "import cvxpy as cp\ndef log(x, w):\n    return cp.multiply(w, cp.log(1 + x))\n"
    )
    side, values, pull, eta = subproblem(np.random.default_rng(3), "log", 6)
    exact = solver_for(side, values).solve(pull, eta)
    for change in ({"local_solver": "cvxpy"}, {"utility": CustomUtility(f"{tmp_path}/own.py:log")}):
        other = replace(side, terms=replace(side.terms, **change))
        assert solver_for(other, values).solve(pull, eta) == pytest.approx(exact, abs=1e-4)
