"""The local step by cvxpy: a check on the exact solvers, and the way to any concave utility."""

import importlib
import runpy
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from otnode.errors import InputError, RunError
from otnode.groups import Floats
from otnode.side import Holds, Side, Utility


def edge_utilities(utility: Utility, amounts: Any, values: Floats) -> Any:
    """Each edge's utility, as a cvxpy vector."""
    if utility == "linear":
        return cp.multiply(values, amounts)
    if isinstance(utility, str):
        return cp.multiply(values, cp.log1p(amounts))
    function = _load(utility.function)
    try:
        expression = function(amounts, values)
        usable = expression.is_concave() and expression.shape == values.shape
    except Exception as error:  # its text could quote a private value
        raise InputError(f"{utility.function} raised {type(error).__name__}") from None
    if not usable:
        raise InputError(f"{utility.function} must return one concave cvxpy term for each edge")
    return expression


@cache
def _load(reference: str) -> Callable[[Any, Floats], Any]:
    place, _, name = reference.rpartition(":")
    try:
        found = (
            runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))
        )
        function: Callable[[Any, Floats], Any] = found[name]
    except Exception as error:
        raise InputError(f"cannot load the utility {reference}: {error!r}") from None
    return function


class Convex:
    """One compiled problem for each node, so that no node's result depends on another's."""

    def __init__(self, side: Side, values: Floats) -> None:
        self._parts = [
            (side.edges_of(node), _Subproblem(side.only(node), values[side.edges_of(node)]))
            for node in range(len(side.names))
        ]

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        return np.concatenate([part.solve(pull[edges], eta[edges]) for edges, part in self._parts])


class _Subproblem:
    def __init__(self, node: Side, values: Floats) -> None:
        self._minimum, self._maximum = float(node.minimum[0]), float(node.maximum[0])
        self._amounts = amounts = cp.Variable(len(values), nonneg=True)
        self._pull = cp.Parameter(len(values))
        self._eta = cp.Parameter(len(values), nonneg=True)
        objective = self._pull @ amounts - self._eta @ cp.square(amounts) / 2
        if node.holds[0] != Holds.NOTHING:
            objective += cp.sum(edge_utilities(node.terms.utility, amounts, values))
        bounds = [cp.sum(amounts) >= self._minimum]
        if np.isfinite(self._maximum):
            bounds.append(cp.sum(amounts) <= self._maximum)
        self._problem = cp.Problem(cp.Maximize(objective), bounds)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        self._pull.value, self._eta.value = pull, eta
        try:
            with warnings.catch_warnings(action="ignore"):
                self._problem.solve(
                    solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12
                )
        except cp.SolverError:
            self._amounts.value = None
        if self._amounts.value is None:
            raise RunError("cvxpy could not solve the local step")
        amounts: Floats = np.maximum(self._amounts.value, 0.0)
        total = amounts.sum()
        # An interior-point solution misses a bound by its tolerance: put it back on the bound.
        return (
            amounts * (np.clip(total, self._minimum, self._maximum) / total) if total else amounts
        )
