"""How far the proposals that were sent lie from those that supposed values would give."""

from collections.abc import Sequence

import numpy as np

from dpot.audit.replay import Heard, end_to_end
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.step.limits import Limits
from otnode.step.solver import exact_solver
from otnode.step.utilities import utility_of


class Misfit:
    """`scales` divides the distances: one number, or one for each round and node."""

    def __init__(self, side: Side, rounds: Sequence[Heard], scales: Floats | float) -> None:
        self._count = count = len(rounds)
        self._limits, self._scales = Limits.of(side).tiled(count), scales
        self._pull, self._eta, self._sent = end_to_end(rounds)
        self._utility = utility_of(side.terms.utility)

    def of(self, values: Floats) -> Floats:
        """For each node, the sum over the rounds."""
        solver = exact_solver(self._utility, self._limits, np.tile(values, self._count))
        gap = self._sent - solver.solve(self._pull, self._eta)
        distances = np.sqrt(self._limits.groups.total(gap * gap)).reshape(self._count, -1)
        return np.asarray((distances / self._scales).sum(axis=0))
