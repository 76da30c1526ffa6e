"""Local steps for private values: the same operations whatever the values, and a rounding error
that is bounded from public numbers. docs/output.md derives the bound."""

import numpy as np

from otnode.model.groups import Floats, Groups
from otnode.step.limits import Limits
from otnode.step.solver import either
from otnode.step.utility import Solver, Utility

_FEW_EDGES = 32
_HALVINGS = 48

_THRESHOLD_ERROR = 2.0**-45
"""As a share of the span. It covers `_HALVINGS`, and `_Pairs` up to `_FEW_EDGES`."""

_SUM_ERROR = 2.0**-51
"""For each term of a total, as a share of that total."""


class Span:
    """A bound on each node's threshold, either side of 0, for any values no larger than `worth`.
    It is the sum of a part that follows the pull, and a part that follows η.

    At the top of it no edge takes more than it must. At the bottom the total meets the minimum.
    """

    def __init__(self, limits: Limits, worth: float) -> None:
        self._limits, groups, (least, most) = limits, limits.groups, limits.ends
        self.worth = worth + limits.fairness
        self._forced = np.minimum(groups.spread(limits.minimum), most)
        pressed = limits.minimum > groups.total(least)
        # With no minimum to force it, an edge with a very low pull just takes its least.
        self._lowest = np.where(pressed, -np.inf, 0.0)
        self.needs_all = pressed & (groups.smallest(most) < limits.minimum)
        """The nodes whose best edge may be unable to meet the minimum alone."""
        self._any_needs_all = self.needs_all.any()

    def of_pull(self, pull: Floats) -> Floats:
        size: Floats = np.abs(np.maximum(self._limits.groups.largest(pull), self._lowest))
        if self._any_needs_all:
            size = np.where(self.needs_all, self._limits.groups.largest(np.abs(pull)), size)
        return size

    def of_eta(self, eta: Floats) -> Floats:
        return self._limits.groups.largest(eta * self._forced) + self.worth

    def error(self, eta: Floats) -> tuple[Floats, Floats]:
        """(a, b) such that a steady solver is within a + b · `of_pull` of the true solution."""
        limits, groups = self._limits, self._limits.groups
        give, summing = groups.total(1 / eta), _SUM_ERROR * (groups.degree + 32)
        # The total is at most the maximum, and at most minimum + span · give. Either will do.
        capped = limits.maximum <= limits.minimum + 1024 * self.worth * give
        rate = _THRESHOLD_ERROR * np.sqrt(groups.degree) / groups.smallest(eta)
        rate += np.where(capped, 0.0, summing * give)
        fixed = summing * np.where(capped, limits.maximum, limits.minimum)
        return fixed + rate * self.of_eta(eta), rate


def steady_solver(utility: Utility, limits: Limits, values: Floats, worth: float) -> Solver:
    """`worth` is a public bound on the size of the values."""

    def halving(limits: Limits, values: Floats) -> Solver:
        return _Halving(utility, limits, values, worth)

    few = limits.plain & (limits.groups.degree <= _FEW_EDGES) & (not utility.curved)
    return either(few, _Pairs, halving)(limits, values)


class _Halving:
    """Bisection of the span, a fixed number of times. `search` explains the threshold."""

    def __init__(self, utility: Utility, limits: Limits, values: Floats, worth: float) -> None:
        self._utility, self._limits, self._values = utility, limits, values
        self._span = Span(limits, worth)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        limits, (least, most) = self._limits, self._limits.ends

        def amounts_at(threshold: Floats) -> Floats:
            wanted = self._utility.response(
                pull - limits.groups.spread(threshold), eta, self._values
            )
            np.maximum(wanted, least, out=wanted)
            return wanted if limits.routes is None else np.minimum(wanted, most, out=wanted)

        width = self._span.of_pull(pull) + self._span.of_eta(eta)
        # As a share of the width it has few bits, so halving adds no rounding of its own.
        share = np.zeros_like(width)
        for halving in range(_HALVINGS):
            threshold = share * width
            total = limits.groups.total(amounts_at(threshold))
            keen = threshold < -limits.bonus(total)[0]
            rises = (total > limits.maximum) | (total >= limits.minimum) & keen
            share += (rises - 0.5) * 2.0**-halving
        return amounts_at(share * width)


class _Pairs:
    """For a linear utility and plain limits. The threshold that suits any set of edges is at most
    the true one. So it is the largest, over the edges, for the set that gains as much or more."""

    def __init__(self, limits: Limits, values: Floats) -> None:
        self._groups = groups = limits.groups
        self._values = values
        # A minimum of 0 must not draw the threshold down to a low pull, outside the span.
        minimum = np.where(limits.minimum > 0, limits.minimum, -np.inf)
        self._bounds = groups.spread(limits.maximum), groups.spread(minimum)
        self._sets = Groups(groups.spread(groups.degree))
        self._member = self._sets.spread(groups.spread(groups.starts)) + self._sets.positions()

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        groups, sets, gain = self._groups, self._sets, pull + self._values
        gains = gain.take(self._member)
        give = (gains >= sets.spread(gain)) / eta.take(self._member)
        total, width = sets.total(gains * give), sets.total(give)
        over = groups.largest((total - self._bounds[0]) / width)
        under = groups.largest((total - self._bounds[1]) / width)
        gain -= groups.spread(np.maximum(over, np.minimum(under, 0.0)))
        return np.asarray(np.maximum(gain, 0.0) / eta)
