"""The solvers of the noisy rounds, against arithmetic with 80 digits."""

import gc
import sys
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest

from otnode.model.groups import Groups
from otnode.model.side import Routes
from otnode.step.limits import Limits
from otnode.step.search import Newton
from otnode.step.steady import Span, steady_solver
from otnode.step.utilities import utility_of

WORTH = 9.0
KINDS = pytest.mark.parametrize("kind", ["plain", "routes", "fairness"])
UTILITIES = pytest.mark.parametrize("utility", ["linear", "log"])


def awkward(rng, kind, count):
    groups = Groups(rng.choice([1, 2, 2, 3, 3, 6, 6, 33], count))
    edges = groups.edges
    low = rng.choice([0, 1], count) * 10 ** rng.uniform(-3, 7, count)
    limits = Limits(groups, low, low + rng.choice([0, 3, 1e7, np.inf], count))
    if kind != "plain":
        each = groups.spread((low + 1) / groups.degree)
        least = each * rng.choice([0, 0, 0.3], edges)
        most = least + each * rng.choice([0, 0.5, 2, np.inf], edges)
        low, high = np.clip([low, limits.maximum], groups.total(least), groups.total(most))
        limits = Limits(groups, low, high, Routes(least, most))
    if kind == "fairness":
        limits = replace(limits, fairness=40.0, weight=10 ** rng.uniform(-3, 6, count))
    common = groups.spread(rng.choice([-1, 0, 1], count) * 10 ** rng.uniform(0, 11, count))
    pull = (
        common + rng.normal(0, 4, edges) - (rng.random(edges) < 0.2) * rng.uniform(0, 1e11, edges)
    )
    eta = 10 ** (rng.uniform(-4, 1, edges) + rng.choice([0, 0, 7], edges))
    return limits, rng.uniform(0, WORTH, edges), pull, eta


def true_solution(utility, limits, *per_edge):
    edges = [list(map(Decimal, row)) for row in zip(*per_edge, *limits.ends, strict=True)]
    minimum, maximum = Decimal(limits.minimum[0]), Decimal(limits.maximum[0])
    weight = Decimal(1 if limits.weight is None else limits.weight[0])

    def amounts(threshold):
        for value, pull, eta, least, most in edges:
            rest = pull - threshold
            if utility == "linear":
                wanted = (rest + value) / eta
            else:
                wanted = (rest - eta + ((rest + eta) ** 2 + 4 * eta * value).sqrt()) / (2 * eta)
            yield min(max(wanted, least), most)

    low, high = Decimal("-1e20"), Decimal("1e20")
    for _ in range(130):
        middle = (low + high) / 2
        total = sum(amounts(middle))
        keen = middle + Decimal(limits.fairness) * weight / (weight + total) < 0
        low, high = (
            (middle, high) if total > maximum or (total >= minimum and keen) else (low, middle)
        )
    return list(amounts(low))


@KINDS
@UTILITIES
def test_the_error_is_within_the_public_bound(utility, kind):
    limits, values, pull, eta = awkward(np.random.default_rng(0), kind, 12)
    found = steady_solver(utility_of(utility), limits, values, WORTH).solve(pull, eta)
    span = Span(limits, WORTH)
    fixed, rate = span.error(eta)
    for node, bound in enumerate(fixed + rate * span.of_pull(pull)):
        own = np.flatnonzero(limits.groups.node == node)
        alone = limits.part(np.array([node]), own)
        with localcontext(prec=80):
            true = true_solution(utility, alone, values[own], pull[own], eta[own])
            gaps = [float(Decimal(x) - y) for x, y in zip(found[own], true, strict=True)]
        assert np.linalg.norm(gaps) <= bound
        solver = steady_solver(utility_of(utility), alone, values[own], WORTH)
        assert solver.solve(pull[own], eta[own]).tobytes() == found[own].tobytes()


@KINDS
@UTILITIES
def test_many_more_nodes_agree_with_newtons_method_within_the_bound(utility, kind):
    limits, values, pull, eta = awkward(np.random.default_rng(2), kind, 400)
    gap = steady_solver(utility_of(utility), limits, values, WORTH).solve(pull, eta)
    gap -= Newton(utility_of(utility), limits, values).solve(pull, eta)
    span = Span(limits, WORTH)
    fixed, rate = span.error(eta)
    assert (np.sqrt(limits.groups.total(gap * gap)) <= fixed + rate * span.of_pull(pull)).all()


def course(solver, *step):
    """Every line of Python that a solve runs, with the shapes of the arrays in reach."""
    seen, earlier = [], sys.gettrace()

    def trace(frame, event, _):
        shapes = [one.shape for one in frame.f_locals.values() if isinstance(one, np.ndarray)]
        seen.append((frame.f_code.co_name, frame.f_lineno, event, shapes))
        return trace

    gc.disable()  # a collection would run other libraries' callbacks
    sys.settrace(trace)
    try:
        solver.solve(*step)
    finally:
        sys.settrace(earlier)
        gc.enable()
    return seen


@KINDS
@UTILITIES
def test_the_work_is_the_same_for_any_values(utility, kind):
    limits, values, pull, eta = awkward(np.random.default_rng(1), kind, 8)
    courses = [
        course(steady_solver(utility_of(utility), limits, some, WORTH), pull % 8 - 10, eta)
        for some in (values, 0 * values, 0 * values + WORTH)
    ]
    assert courses[0] == courses[1] == courses[2]
    assert len(courses[0]) > 100
