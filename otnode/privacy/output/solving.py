"""The solver of a noisy round. No value can move its answer too far, or make it fail."""

from contextlib import suppress

import numpy as np

from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.output.calibration import sensitivity
from otnode.privacy.output.guard import HEADROOM, unresolved, worth_of
from otnode.privacy.private import PrivateValues
from otnode.step.limits import Limits
from otnode.step.solver import either, exact_solver, node_by_node, solver_for
from otnode.step.steady import steady_solver
from otnode.step.utilities import utility_of
from otnode.step.utility import Solver


def private_solver(side: Side, values: Floats) -> Solver:
    """A node with no secret solves as it does under any mechanism."""
    utility = utility_of(side.terms.utility)
    if not utility.exact:
        return node_by_node(_alone, side, values)
    return either(
        side.has_secret,
        lambda limits, values: steady_solver(utility, limits, values, worth_of(side)),
        lambda limits, values: exact_solver(utility, limits, values),
    )(Limits.of(side), values)


def require_solvable(side: Side, private: PrivateValues) -> None:
    """For the values' owner, before a run: a node never says that its utility fails on them."""
    if side.has_secret.any() and not utility_of(side.terms.utility).exact:
        solver_for(side.linked(), private.held_by(side))


def _alone(node: Side, values: Floats) -> Solver:
    return _Clipped(node, values) if node.has_secret[0] else solver_for(node, values)


class _Clipped:
    """cvxpy's answer, drawn into a public ball whose diameter is the node's reach. That holds
    whatever cvxpy or the user's function does, and whether `gradient_bound` is true or not.

    The centre solves the mean of the utilities at the two ends of the range. If the marginal
    utility moves one way with the value, every true solution is in the ball already.
    """

    def __init__(self, node: Side, values: Floats) -> None:
        from otnode.step.convex import Convex  # cvxpy triples a node's memory

        self._name, self._sensitivity = node.names[0], float(sensitivity(node)[0])
        self._headroom = HEADROOM / max(1.0, *node.level[0])
        low, high = (np.full_like(values, end) for end in node.terms.value_range or ())
        try:
            self._public = Convex(node, low, high)
        except InputError:
            self._public = Convex(node, (low + high) / 2)
        self._private: Solver | None = None
        with suppress(Exception):  # a refusal here would be about the values
            self._private = Convex(node, values)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        centre, reach = self._public.solve(pull, eta), self._sensitivity / eta.min()
        if not np.abs(centre).max() <= self._headroom * reach:
            raise unresolved(self._name)
        gap = np.zeros_like(centre)
        if self._private is not None:
            with suppress(Exception), np.errstate(all="ignore"):
                gap = np.nan_to_num((self._private.solve(pull, eta) - centre) / reach)
        # The radius leaves room for the rounding of these last lines.
        radius = 0.5 - 2.0**-52 * (len(gap) + 8 + np.linalg.norm(centre / reach))
        gap = np.clip(gap, -1, 1)
        return np.asarray(centre + gap * (reach * radius / max(radius, np.linalg.norm(gap))))
