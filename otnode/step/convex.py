"""The local step by cvxpy: a check on the exact solvers, and the way to any concave utility."""

import warnings

import cvxpy as cp
import numpy as np

from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.step.limits import Limits
from otnode.step.utilities import utility_of


class Convex:
    """One node's compiled problem. With several sets of values, it has their mean utility.

    Amounts are in units of the node's bound, and the objective is scaled to about 1, because
    an interior-point solver's tolerances are absolute."""

    def __init__(self, node: Side, *values: Floats) -> None:
        limits, edges = Limits.of(node), node.groups.edges
        self._minimum, self._maximum = float(limits.minimum[0]), float(limits.maximum[0])
        self._least, self._most = limits.ends
        self._unit = self._minimum or (self._maximum if 0 < self._maximum < 1e9 else 1.0)
        self._scaled = scaled = cp.Variable(edges)
        self._weight = cp.Parameter(nonneg=True)
        self._pull, self._eta = cp.Parameter(edges), cp.Parameter(edges, nonneg=True)
        objective = self._pull @ scaled - self._eta @ cp.square(scaled) / 2
        if node.holds[0] != Holds.NOTHING:
            for one in values:
                utility = utility_of(node.terms.utility).expression(self._unit * scaled, one)
                objective += self._weight * cp.sum(utility) / len(values)
        if limits.weight is not None:
            share = float(limits.weight[0])
            fairness = limits.fairness * share * cp.log1p(cp.sum(scaled) * (self._unit / share))
            objective += self._weight * fairness
        self._floor = scaled >= self._least / self._unit
        bounds = [self._floor, cp.sum(scaled) >= self._minimum / self._unit]
        if len(capped := np.flatnonzero(self._most < self._maximum)):
            bounds.append(scaled[capped] <= self._most[capped] / self._unit)
        if np.isfinite(self._maximum):
            bounds.append(cp.sum(scaled) <= self._maximum / self._unit)
        self._problem = cp.Problem(cp.Maximize(objective), bounds)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        if self._maximum <= self._least.sum():  # an interior-point solver needs an interior
            return self._least.copy()
        weight = 1 / (eta.min() * self._unit**2)
        self._weight.value, self._pull.value = weight, weight * self._unit * pull
        self._eta.value = stiffness = eta / eta.min()
        try:
            with warnings.catch_warnings(action="ignore"):
                self._problem.solve(
                    solver=cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12
                )
        except BaseException as error:
            # A panic in Clarabel's Rust is no Exception, and its class cannot be imported.
            if not isinstance(error, cp.SolverError) and type(error).__name__ != "PanicException":
                raise
            self._scaled.value = None
        if (scaled := self._scaled.value) is None:
            raise RunError("cvxpy could not solve the local step")
        # The solver stops just short of a bound: put the solution back on it.
        lifted = stiffness * (scaled - self._least / self._unit) > self._floor.dual_value
        amounts = np.clip(np.where(lifted, scaled * self._unit, 0), self._least, self._most)
        return self._within_bounds(amounts)

    def _within_bounds(self, amounts: Floats) -> Floats:
        """Share what the total is off by among the edges that are clear of their limits."""
        total, room = amounts.sum(), np.minimum(amounts - self._least, self._most - amounts)
        if room.any():
            amounts += room * ((np.clip(total, self._minimum, self._maximum) - total) / room.sum())
        return np.clip(amounts, self._least, self._most)
