"""What nodes declare in public. Everything here may be shown to anyone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from otnode.model.groups import Flags, Floats, Groups, Ints

Role = Literal["source", "target"]
ROLES: tuple[Role, Role] = get_args(Role)
Unit = Literal["value", "person"]
LocalSolver = Literal["numpy", "cvxpy"]


OPTIONAL = ("weight", "sensitivity", "population")
"""The columns of a `Side` that only some terms call for."""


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


@dataclass(frozen=True)
class CustomMechanism:
    """A way of your own to randomise a node's values once. Its ε is its author's claim.

    `function` is "file.py:name" or "module:name". A node calls it as
    `function(values, low, high, epsilon, random)`, with its private values (an array), their
    declared range, its ε for one value, and a numpy `Generator`. It returns a copy of the values
    that may be made public, and the node bargains with that copy alone.
    """

    function: str


@dataclass(frozen=True)
class Statistic:
    """How a node's records become its values: the `[records]` table.

    One row's value is clamped to `low` and `high`. A person has at most `rows` rows at a node in a
    period: `enforced` if the rows name their person, and otherwise assumed. `dated_by` is the
    heading of the rows' periods.
    """

    kind: Literal["count", "sum", "mean"] = "count"
    low: float = 0.0
    high: float = 1.0
    per: float | None = None
    rows: int = 1
    enforced: bool = False
    dated_by: str = "period"
    memory: float = 0.0
    explore: float = 0.0


@dataclass(frozen=True)
class Person:
    """ε is for adding or removing one person, who is in at most this many `nodes` and `periods`.
    With no `statistic`, each node declares how far one person can move its values."""

    nodes: int = 1
    periods: int | None = None
    statistic: Statistic | None = None


@dataclass(frozen=True)
class Terms:
    """The settings that all sources, or all targets, share. `mechanism` and `utility` say which
    ones they use: `mechanism_of` and `utility_of` give the objects that do the work."""

    mechanism: str | CustomMechanism = "none"
    noisy_rounds: int = 0
    utility: str | CustomUtility = "linear"
    value_range: tuple[float, float] | None = None
    levels: int | None = None
    local_solver: LocalSolver = "numpy"
    fairness: float = 0.0
    """ω: each node also gains ω · weight · log(1 + total / weight). Only targets have it."""
    person: Person | None = None
    """None if ε is for one whole value."""
    period: str | None = None

    @property
    def unit(self) -> Unit:
        return "value" if self.person is None else "person"

    @property
    def statistic(self) -> Statistic | None:
        return self.person.statistic if self.person else None

    @property
    def solved_exactly(self) -> bool:
        """Whether the local step does without cvxpy."""
        return self.local_solver == "numpy" and isinstance(self.utility, str)


class Routes(NamedTuple):
    """The least and the most that each edge may carry. Both of its ends keep to them."""

    minimum: Floats
    maximum: Floats

    def at(self, edges: slice | Ints) -> "Routes":
        return Routes(self.minimum[edges], self.maximum[edges])

    def if_any(self) -> "Routes | None":
        return self if self.minimum.any() or np.isfinite(self.maximum).any() else None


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
    routes: Routes | None = field(default=None, repr=False)
    weight: Floats | None = field(default=None, repr=False)
    """Each node's weight in the fairness term. None exactly if `terms.fairness` is 0."""
    sensitivity: Floats | None = field(default=None, repr=False)
    """The most that one person moves each node's values, summed over them, if that is declared."""
    population: Floats | None = field(default=None, repr=False)
    """What each node's statistic is divided by, if it has a `per`."""

    @cached_property
    def groups(self) -> Groups:
        """Reductions over these need every node to have an edge: see `linked`."""
        return Groups(self.degree)

    @cached_property
    def has_secret(self) -> Flags:
        """Whether anything a node sends could depend on a private value."""
        return np.asarray((self.holds != Holds.NOTHING) & (self.degree > 0))

    @property
    def optional(self) -> dict[str, Any]:
        """Those of `OPTIONAL` that this side has."""
        return {name: cells for name in OPTIONAL if (cells := getattr(self, name)) is not None}

    def edges_of(self, node: int) -> slice:
        start = int(self.groups.starts[node])
        return slice(start, start + int(self.degree[node]))

    def only(self, node: int) -> "Side":
        return self._subset([node], self.edges_of(node))

    def linked(self) -> "Side":
        """The nodes that have an edge. Per-edge arrays are unchanged."""
        if self.degree.all():
            return self
        return self._subset(np.flatnonzero(self.degree).tolist(), slice(None))

    def parameters(self, node: int) -> int:
        """How many private values a node has, counting none as one."""
        return max(1, int(self.degree[node])) if self.holds[node] == Holds.EDGE else 1

    def schedule(self, node: int) -> tuple[float, ...]:
        """The ε of each release that a node makes in one run."""
        level = self.level[node] if self.has_secret[node] else ()
        return level * max(1, self.terms.noisy_rounds) if len(level) == 1 else level

    def epsilon(self, node: int) -> float:
        """A node's total ε for one parameter over one run."""
        if self.has_secret[node] and not self.level[node]:
            return math.inf
        return math.fsum(self.schedule(node))

    def _subset(self, nodes: Sequence[int], edges: slice) -> "Side":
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
            public=self.public[edges],
            routes=self.routes and self.routes.at(edges).if_any(),
            **{name: cells[pick] for name, cells in self.optional.items()},
        )


def limit_to_json(limit: float) -> float | None:
    return None if math.isinf(limit) else float(limit)


def limit_from_json(limit: float | None) -> float:
    return math.inf if limit is None else float(limit)
