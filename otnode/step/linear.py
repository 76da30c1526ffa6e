"""u(x) = Σ values·x: every unit is worth the same."""

from typing import Any

import numpy as np

from otnode.model.groups import Floats, Groups, Ints
from otnode.step.limits import Limits
from otnode.step.utility import Solver, Utility


class Linear(Utility):
    name = "linear"
    curved = False

    def value(self, amounts: Floats, values: Floats) -> float:
        return float(values @ amounts)

    def expression(self, amounts: Any, values: Floats) -> Any:
        import cvxpy as cp

        return cp.multiply(values, amounts)

    def ceiling(self, top: Floats) -> tuple[Floats, Floats]:
        return top, np.zeros_like(top)

    def response(self, pull: Floats, eta: Floats, values: Floats) -> Floats:
        return (pull + values) / eta

    def shortcut(self, limits: Limits, values: Floats) -> Solver:
        return _Step(limits.groups, limits.minimum, limits.maximum, values)

    def slope(self, amounts: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(amounts), np.zeros_like(amounts)


class _Step:
    """A weighted projection, which is exact.

    The threshold that suits any set of edges is at most the true one. So Newton's method may start
    from the set in use last round, and after one step its set only shrinks.
    """

    def __init__(self, groups: Groups, minimum: Floats, maximum: Floats, values: Floats) -> None:
        self._groups, self._minimum, self._maximum, self._values = groups, minimum, maximum, values
        self._used = np.arange(groups.edges)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        groups, gain, earlier = self._groups, pull + self._values, self._used
        # Measured from the node's best edge, a huge common price cannot swamp small amounts.
        best = groups.largest(gain)

        def of(edges: Ints) -> tuple[Ints, Floats, Floats, Floats]:
            node, give = groups.node.take(edges), 1.0 / eta.take(edges)
            own = gain.take(edges) - best.take(node)
            return node, own, own * give, give

        node, own, weighted, give = of(earlier)
        threshold = self._threshold(node, weighted, give, best)
        used = (gain >= groups.spread(threshold + best)).nonzero()[0]
        if len(used) != len(earlier) or used.tobytes() != earlier.tobytes():
            node, own, weighted, give = of(used)
            threshold = self._threshold(node, weighted, give, best)
        # An edge that leaves the set is given no weight, which is quicker than closing the gaps.
        while len(leaving := (own < (level := threshold.take(node))).nonzero()[0]):
            own[leaving] = weighted[leaving] = give[leaving] = 0.0
            threshold = self._threshold(node, weighted, give, best)
        self._used = used.take((give > 0).nonzero()[0])
        gain.fill(0.0)
        gain[used] = (own - level) * give
        return gain

    def _threshold(self, node: Ints, weighted: Floats, give: Floats, best: Floats) -> Floats:
        """It is never above zero, so the best edge stays in the set and no set is empty."""
        total, width = np.bincount(node, weighted), np.bincount(node, give)
        free = np.minimum((total - self._minimum) / width, -best)
        return np.asarray(np.maximum((total - self._maximum) / width, free))
