"""How much noise the `output` mechanism needs. All of it follows from public values."""

import numpy as np

from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.step.utilities import utility_of


def sensitivity(side: Side) -> Floats:
    """The paper's ρ, corrected: how far one parameter can move each node's gradient."""
    if not side.has_secret.any():
        return np.zeros(len(side.names))
    utility = utility_of(side.terms.utility)
    width = utility.gradient_bound(side.terms.value_range)
    if width is None or not 0 < width < np.inf:
        raise InputError("`output` needs a declared range, and a custom utility's gradient_bound")
    # One value for the whole node moves every coordinate of the gradient at once. What cvxpy
    # solves is held in one ball for all the values, which must be as wide.
    coordinates = np.where((side.holds == Holds.NODE) | (not utility.exact), side.degree, 1)
    return np.asarray(side.has_secret * width * np.sqrt(coordinates))


class Calibration:
    """The noise's scale, 1/ξ = Δ/(ηβ), for each node of a side."""

    def __init__(self, side: Side) -> None:
        self._groups = side.groups
        self._sensitivity = sensitivity(side)
        levels: dict[tuple[float, ...], int] = {}
        held = [
            level if secret else (1.0,)
            for level, secret in zip(side.level, side.has_secret, strict=True)
        ]
        self._row = np.array([levels.setdefault(level, len(levels)) for level in held])
        self._levels = list(levels)
        self._varies = any(len(level) > 1 for level in levels)
        self._known: tuple[Floats, Floats] | None = None

    def reach(self, eta: Floats) -> Floats:
        """How far one parameter can move a node's solution, which is strongly convex in the
        smallest of its η."""
        return self._sensitivity / self._groups.smallest(eta)

    def scale(self, round: int, eta: Floats) -> Floats:
        if self._varies or self._known is None or self._known[0] is not eta:
            betas = [level[round - 1 if len(level) > 1 else 0] for level in self._levels]
            with np.errstate(all="ignore"):  # the guard refuses what overflows
                self._known = eta, self.reach(eta) / np.array(betas)[self._row]
        return self._known[1]
