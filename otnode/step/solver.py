"""The local step: maximise u(x) + pull·x − Σ η x²/2 over x ≥ 0, min ≤ Σx ≤ max, for each node.

`pull` gathers what is public: ηπ − α for a target, ηπ + α + utility − cost for a source. The
solution is a known function of one threshold for each node, the multiplier of its bounds.
"""

import numpy as np

from otnode.model.groups import BLOCK, Floats, Groups
from otnode.model.side import Side
from otnode.step.utilities import utility_of
from otnode.step.utility import Solver, Utility


class _InBlocks:
    """A solver for each run of a large side's nodes."""

    def __init__(self, utility: Utility, side: Side, values: Floats) -> None:
        self._parts = []
        for nodes, edges in side.groups.blocks():
            groups, bounds = Groups(side.degree[nodes]), (side.minimum[nodes], side.maximum[nodes])
            self._parts.append((edges, utility.step(groups, *bounds, values[edges])))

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
    utility = utility_of(side.terms.utility)
    if side.groups.edges > BLOCK:
        return _InBlocks(utility, side, values)
    return utility.step(side.groups, side.minimum, side.maximum, values)
