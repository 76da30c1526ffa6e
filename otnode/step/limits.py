"""The public part of the local step that stays the same from round to round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from otnode.model.groups import Flags, Floats, Groups, Ints
from otnode.model.side import Routes, Side


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds on each node's total and on each route, and the fairness term on the total."""

    groups: Groups
    minimum: Floats
    maximum: Floats
    routes: Routes | None = None
    fairness: float = 0.0
    weight: Floats | None = None

    @classmethod
    def of(cls, side: Side) -> "Limits":
        """Routes win over a bound on the total that they put out of reach, so that every step has
        a solution."""
        minimum, maximum = side.minimum, side.maximum
        if side.routes is not None:
            minimum, maximum = np.clip([minimum, maximum], *map(side.groups.total, side.routes))
        return cls(side.groups, minimum, maximum, side.routes, side.terms.fairness, side.weight)

    @cached_property
    def ends(self) -> Routes:
        """The routes' limits, whether any were declared or not."""
        edges = self.groups.edges
        return self.routes or Routes(np.zeros(edges), np.full(edges, np.inf))

    @property
    def plain(self) -> Flags:
        """The nodes that have only bounds on their totals."""
        if self.fairness or self.routes is None:
            return np.full(len(self.groups), not self.fairness)
        limited = (self.routes.minimum > 0) | (self.routes.maximum < np.inf)
        return np.asarray(~np.logical_or.reduceat(limited, self.groups.starts))

    def bonus(self, total: Floats) -> tuple[Floats, Floats] | tuple[float, float]:
        """What fairness adds to the worth of one more unit, and how fast that falls."""
        if self.weight is None:
            return 0.0, 0.0
        size = self.weight + total
        bonus = self.fairness * (self.weight / size)
        return bonus, bonus / size

    def part(self, nodes: slice | Ints, edges: slice | Ints) -> "Limits":
        return Limits(
            Groups(self.groups.degree[nodes]),
            self.minimum[nodes],
            self.maximum[nodes],
            self.routes and self.routes.at(edges).if_any(),
            self.fairness,
            None if self.weight is None else self.weight[nodes],
        )

    def tiled(self, times: int) -> "Limits":
        """The same nodes `times` over, to treat many rounds at once."""
        sizes = len(self.groups), self.groups.edges
        return self.part(*(np.tile(np.arange(size), times) for size in sizes))
