"""u(x) = Σ values·log(1 + x): each further unit on an edge is worth less."""

from typing import Any

import numpy as np

from otnode.model.groups import Floats, Groups
from otnode.step.limits import Limits
from otnode.step.utility import Solver, Utility

_NEWTON_STEPS = 200


class Log(Utility):
    name = "log"
    least_value = 0.0

    def value(self, amounts: Floats, values: Floats) -> float:
        return float(values @ np.log1p(amounts))

    def expression(self, amounts: Any, values: Floats) -> Any:
        import cvxpy as cp

        return cp.multiply(values, cp.log1p(amounts))

    def ceiling(self, top: Floats) -> tuple[Floats, Floats]:
        # It flattens out whatever the value, but with no range it may rise for any distance.
        return np.zeros_like(top), top

    def response(self, pull: Floats, eta: Floats, values: Floats) -> Floats:
        return _amounts(pull, eta, values) + np.minimum(pull + values, 0.0)

    def shortcut(self, limits: Limits, values: Floats) -> Solver:
        return _Step(limits.groups, limits.minimum, limits.maximum, values)

    def slope(self, amounts: Floats) -> tuple[Floats, Floats]:
        margin = 1 / (1 + amounts)
        return margin, margin**2


class _Step:
    """A closed form inside a Newton search for the threshold."""

    def __init__(self, groups: Groups, minimum: Floats, maximum: Floats, values: Floats) -> None:
        self._groups, self._minimum, self._maximum, self._values = groups, minimum, maximum, values

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        groups, values = self._groups, self._values
        free = _amounts(pull, eta, values)
        total = groups.total(free)
        goal = np.minimum(np.maximum(total, self._minimum), self._maximum)
        bound = goal != total
        if not bound.any():
            return free
        pull = pull - groups.spread(groups.largest(pull))
        whole = groups.spread(goal)
        # Here one edge alone takes the goal. The total is convex and falling in the threshold,
        # so Newton's steps rise to the root and never pass it.
        threshold = groups.largest(pull + values / (1 + whole) - eta * whole)
        for _ in range(_NEWTON_STEPS):
            amounts = _amounts(pull - groups.spread(threshold), eta, values)
            total = groups.total(amounts)
            slope = groups.total((amounts > 0) / (eta + values / (1 + amounts) ** 2))
            raised = threshold + (total - goal) / np.where(slope > 0, slope, np.inf)
            moving = bound & (raised > threshold)
            if not moving.any():
                break
            threshold = np.where(moving, raised, threshold)
        amounts *= groups.spread(goal / np.where(total > 0, total, np.inf))
        return np.where(groups.spread(bound), amounts, free)


def _amounts(pull: Floats, eta: Floats, values: Floats) -> Floats:
    """The root of η x² + (η − pull) x = pull + w, by the formula that does not cancel."""
    gain, linear = np.maximum(pull + values, 0.0), eta - pull
    wide = np.abs(linear) + np.sqrt(linear * linear + 4 * eta * gain)
    # Chosen by arithmetic, because the time of `np.where` follows the pattern of its choices.
    above = (linear > 0).astype(np.float64)
    below = 1 - above
    return np.asarray((2 * gain * above + wide * below) / (wide * above + 2 * eta * below))
