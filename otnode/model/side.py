"""What nodes declare in public. Everything here may be shown to anyone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Literal

import numpy as np

from otnode.model.groups import Flags, Floats, Groups, Ints

Role = Literal["source", "target"]
Mechanism = Literal["none", "output", "input"]
LocalSolver = Literal["numpy", "cvxpy"]


class Holds(IntEnum):
    """How many private values a node has: none, one in all, or one for each edge."""

    NOTHING = 0
    NODE = 1
    EDGE = 2


@dataclass(frozen=True)
class CustomUtility:
    """Any concave utility, solved by cvxpy. The function is public and its parameters private.

    `function` is "file.py:name" or "module:name". It takes the amounts (a cvxpy vector) and the
    private values (an array), and returns each edge's utility as a concave cvxpy vector.

    `gradient_bound` is the most that an edge's marginal utility can change, at any amount, when
    its value moves across the declared range. `output` calibrates its noise to it.
    """

    function: str
    gradient_bound: float | None = None


Utility = Literal["linear", "log"] | CustomUtility


@dataclass(frozen=True)
class Terms:
    """The settings that all sources, or all targets, share."""

    mechanism: Mechanism = "none"
    noisy_rounds: int = 0
    utility: Utility = "linear"
    value_range: tuple[float, float] | None = None
    levels: int | None = None
    local_solver: LocalSolver = "numpy"

    @property
    def solved_exactly(self) -> bool:
        """Whether the local step does without cvxpy."""
        return self.local_solver == "numpy" and isinstance(self.utility, str)


@dataclass(frozen=True, eq=False)
class Side:
    """One or more nodes of one role. Per-edge arrays are grouped by node, in the nodes' order.

    `level` is each node's privacy level: under `output` its β, as one number or one for each
    noisy round; under `input` its ε; empty if it adds no noise. `public` is each edge's public
    utility less its cost, and is zero for targets because it counts at the source.
    """

    role: Role
    terms: Terms
    names: tuple[str, ...]
    degree: Ints
    minimum: Floats
    maximum: Floats
    holds: Ints
    level: tuple[tuple[float, ...], ...]
    budget: Floats
    public: Floats = field(repr=False)

    @cached_property
    def groups(self) -> Groups:
        """Reductions over these need every node to have an edge: see `linked`."""
        return Groups(self.degree)

    @cached_property
    def has_secret(self) -> Flags:
        """Whether anything a node sends could depend on a private value."""
        return np.asarray((self.holds != Holds.NOTHING) & (self.degree > 0))

    def edges_of(self, node: int) -> slice:
        start = int(self.groups.starts[node])
        return slice(start, start + int(self.degree[node]))

    def only(self, node: int) -> "Side":
        return self._subset([node], self.public[self.edges_of(node)])

    def linked(self) -> "Side":
        """The nodes that have an edge. Per-edge arrays are unchanged."""
        if self.degree.all():
            return self
        return self._subset(np.flatnonzero(self.degree).tolist(), self.public)

    def schedule(self, node: int) -> tuple[float, ...]:
        """The ε of each release that a node makes in one run."""
        level = self.level[node] if self.has_secret[node] else ()
        constant = self.terms.mechanism == "output" and len(level) == 1
        return level * self.terms.noisy_rounds if constant else level

    def epsilon(self, node: int) -> float:
        """A node's total ε for one parameter over one run."""
        if self.terms.mechanism == "none" and self.has_secret[node]:
            return math.inf
        return math.fsum(self.schedule(node))

    def _subset(self, nodes: Sequence[int], public: Floats) -> "Side":
        pick = np.asarray(nodes, dtype=np.int64)
        return replace(
            self,
            names=tuple(self.names[node] for node in nodes),
            degree=self.degree[pick],
            minimum=self.minimum[pick],
            maximum=self.maximum[pick],
            holds=self.holds[pick],
            level=tuple(self.level[node] for node in nodes),
            budget=self.budget[pick],
            public=public,
        )
