"""After the noisy rounds: the utility that a node settles on, built from public values only.

A node bargains as an outsider would on its behalf. It uses the values that its own proposals
suggest, and is drawn toward its recent average proposal to the extent that this had come to rest.
In heavy noise that is the middle of the range and no pull, which cannot do worse than the blind
plan on average. As the noise vanishes and the rounds grow, the pull wins, and leads to the optimum.
"""

import numpy as np

from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.output.calibration import Calibration
from otnode.privacy.output.estimate import Estimate
from otnode.step.solver import solver_for
from otnode.step.utilities import utility_of
from otnode.step.utility import Solver

_AT_REST = 5e-4
"""The pull equals η when proposals wander by this share of what one value could move them."""

_AT_REST_UNFITTED = 0.05
"""A custom utility cannot be fitted, so the pull is all that it has to go on."""

_STIFFEST = 1e4


class Settling:
    def __init__(self, side: Side) -> None:
        self._side = side
        self._calibration = Calibration(side)
        self._range = side.terms.value_range or (0.0, 1.0)
        fits = utility_of(side.terms.utility).exact and side.has_secret.any()
        self._estimate = Estimate(side, self._range) if fits else None
        self._recent = 0
        self._origin: Floats = np.zeros((2, side.groups.edges))
        self._sum, self._squares = np.zeros_like(self._origin), np.zeros_like(self._origin)
        self._eta: Floats | None = None

    def narrow(self, side: Side) -> None:
        self._side = side
        if self._estimate is not None:
            self._estimate.narrow(side)

    def observe(self, round: int, pull: Floats, eta: Floats, scale: Floats, sent: Floats) -> None:
        if self._estimate is not None:
            self._estimate.observe(pull, eta, scale, sent)
        if 2 * round > self._side.terms.noisy_rounds:
            now = np.array([sent, pull / eta])
            if not self._recent:
                self._origin = now
            now = now - self._origin
            self._sum += now
            self._squares += now * now
            self._recent, self._eta = self._recent + 1, eta

    def solver(self) -> Solver:
        """The values to bargain with, under a pull toward an anchor."""
        side, groups, count = self._side, self._side.groups, self._recent
        if self._estimate is None:
            values = np.where(groups.spread(side.has_secret), sum(self._range) / 2, 0.0)
        else:
            values = self._estimate.values()
        solver = solver_for(side, values)
        if self._eta is None:  # it was away for the later rounds, so it has no anchor
            return solver
        mean = self._sum / count
        variance = np.maximum(self._squares / count - mean * mean, 0)
        wander = groups.total(variance[0] + variance[1]) / groups.degree
        reach = self._calibration.reach(self._eta) ** 2
        # A few rounds cannot show that anything has come to rest.
        doubt = np.where(reach > 0, wander + reach / count**3, 1)
        rest = _AT_REST_UNFITTED if self._estimate is None else _AT_REST
        stiffness = self._eta * groups.spread(np.minimum(rest**2 * reach / doubt, _STIFFEST))
        return _Anchored(solver, stiffness, self._origin[0] + mean[0])


class _Anchored:
    """Another solver's utility, less Σ stiffness·(x − anchor)²/2."""

    def __init__(self, solver: Solver, stiffness: Floats, anchor: Floats) -> None:
        self._solver, self._stiffness, self._pull = solver, stiffness, stiffness * anchor

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        return self._solver.solve(pull + self._pull, eta + self._stiffness)
