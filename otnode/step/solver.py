"""The local step: maximise u(x) + pull·x − Σ η x²/2 over x ≥ 0, min ≤ Σx ≤ max, for each node.

`pull` gathers what is public: ηπ − α for a target, ηπ + α + utility − cost for a source. The
solution is a known function of one threshold for each node, the multiplier of its bounds.
"""

from typing import Protocol

import numpy as np

from otnode.model.groups import BLOCK, Floats, Groups, Ints
from otnode.model.side import Side

_NEWTON_STEPS = 200


class Solver(Protocol):
    def solve(self, pull: Floats, eta: Floats) -> Floats: ...


class Linear:
    """u(x) = values·x. The step is a weighted projection, and is exact.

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


class Log:
    """u(x) = Σ values·log(1 + x): a closed form inside a Newton search for the threshold."""

    def __init__(self, groups: Groups, minimum: Floats, maximum: Floats, values: Floats) -> None:
        self._groups, self._minimum, self._maximum, self._values = groups, minimum, maximum, values

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        groups, values = self._groups, self._values
        free = self._amounts(pull, eta)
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
            amounts = self._amounts(pull - groups.spread(threshold), eta)
            total = groups.total(amounts)
            slope = groups.total((amounts > 0) / (eta + values / (1 + amounts) ** 2))
            raised = threshold + (total - goal) / np.where(slope > 0, slope, np.inf)
            moving = bound & (raised > threshold)
            if not moving.any():
                break
            threshold = np.where(moving, raised, threshold)
        amounts *= groups.spread(goal / np.where(total > 0, total, np.inf))
        return np.where(groups.spread(bound), amounts, free)

    def _amounts(self, pull: Floats, eta: Floats) -> Floats:
        """The root of η x² + (η − pull) x = pull + w, by the formula that does not cancel."""
        gain, linear = np.maximum(pull + self._values, 0.0), eta - pull
        wide = np.abs(linear) + np.sqrt(linear * linear + 4 * eta * gain)
        return np.asarray(np.where(linear > 0, 2 * gain / wide, wide / (2 * eta)))


class _InBlocks:
    """A solver for each run of a large side's nodes."""

    def __init__(self, exact: type[Linear | Log], side: Side, values: Floats) -> None:
        self._parts = []
        for nodes, edges in side.groups.blocks():
            groups, bounds = Groups(side.degree[nodes]), (side.minimum[nodes], side.maximum[nodes])
            self._parts.append((edges, exact(groups, *bounds, values[edges])))

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        amounts = np.empty_like(pull)
        for edges, solver in self._parts:
            amounts[edges] = solver.solve(pull[edges], eta[edges])
        return amounts


def solver_for(side: Side, values: Floats) -> Solver:
    """The solver of a side's declared utility, with `values` as its parameters."""
    if not side.terms.solved_exactly:
        from otnode.step.convex import Convex  # cvxpy triples a node's memory

        return Convex(side, values)
    exact = Log if side.terms.utility == "log" else Linear
    if side.groups.edges > BLOCK:
        return _InBlocks(exact, side, values)
    return exact(side.groups, side.minimum, side.maximum, values)
