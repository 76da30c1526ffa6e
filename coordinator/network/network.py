"""The public description of a run: who takes part, on what terms, and how it is conducted."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Holds, Role, Routes, Side
from otnode.privacy.mechanism import Mechanism
from otnode.privacy.mechanisms import mechanism_of
from otnode.step.utilities import utility_of

BOUND_TOLERANCE = 1e-6
"""A plan keeps every bound to this share of that bound."""


@dataclass(frozen=True)
class Options:
    """How the coordinator conducts a run.

    `max_rounds` caps the rounds that carry no noise. `tolerance` is the relative distance from
    the optimum at which they stop. `timeout` is how many seconds a peer may stay away.
    """

    max_rounds: int = 100_000
    eta: float | None = None
    tolerance: float = 1e-6
    whole_units: bool = False
    trace_every: int = 1
    timeout: float = 60.0
    shortage: Literal["refuse", "share"] = "refuse"
    absent: Literal["wait", "drop"] = "wait"


@dataclass(frozen=True, eq=False)
class Display:
    """What only a report needs. Arrays follow `Network.names`, with NaN for a blank."""

    title: str | None = None
    unit: str | None = None
    population: Floats | None = None
    latitude: Floats | None = None
    longitude: Floats | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """Per-edge arrays here are in the order of `plan.csv`; those of a `Side` are grouped by node.

    `source_names` and `target_names` are as typed. A side's `names` are unique across the whole
    network: see `unique_names`.
    """

    sources: Side
    targets: Side
    source_names: tuple[str, ...]
    target_names: tuple[str, ...]
    source: Ints
    target: Ints
    options: Options
    pack: Floats | None = None
    """For each source, the number that its amounts are a multiple of. NaN if it has none."""
    asked: Floats | None = None
    """The targets' minimums as they were given, if a shortage has lowered any."""
    display: Display = field(default_factory=Display)

    @property
    def mechanism(self) -> Mechanism:
        return mechanism_of(self.sources.terms.mechanism)

    @property
    def noisy_rounds(self) -> int:
        return self.sources.terms.noisy_rounds

    @property
    def has_secrets(self) -> bool:
        return any(side.has_secret.any() for side in self.sides)

    @property
    def curved(self) -> bool:
        return any(utility_of(side.terms.utility).curved for side in self.sides)

    @property
    def privately_routed(self) -> Flags:
        """The edges whose own amount a private value bears on, and not just their node's total."""
        found = np.zeros(self.edges, dtype=np.bool_)
        for side in self.sides:
            by_edge = (side.holds == Holds.EDGE) | utility_of(side.terms.utility).curved
            found |= (side.has_secret & by_edge)[self.ends(side.role)]
        return found

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.sources, self.targets

    @property
    def names(self) -> tuple[str, ...]:
        return self.sources.names + self.targets.names

    @property
    def edges(self) -> int:
        return len(self.source)

    @cached_property
    def order(self) -> dict[Role, Ints]:
        """`per_edge[order[role]]` is grouped by the nodes of that role."""
        return {"source": grouping(self.source), "target": grouping(self.target)}

    @cached_property
    def public(self) -> Floats:
        """Each edge's public utility less its cost."""
        public = np.empty(self.edges)
        public[self.order["source"]] = self.sources.public
        return public

    @cached_property
    def routes(self) -> Routes | None:
        """Each edge's own limits, if any has one."""
        return self.sources.routes and self.sources.routes.at(np.argsort(self.order["source"]))

    @cached_property
    def limits(self) -> Routes:
        """As `routes`, with 0 and infinity if no edge has a limit."""
        return self.routes or Routes(*(np.broadcast_to(end, self.edges) for end in (0.0, np.inf)))

    @property
    def as_asked(self) -> Floats:
        """The targets' minimums before any was lowered."""
        return self.targets.minimum if self.asked is None else self.asked

    @property
    def shortfall(self) -> dict[str, float]:
        """By how much each target's minimum was lowered, if it was."""
        if self.asked is None:
            return {}
        cuts = zip(self.targets.names, (self.asked - self.targets.minimum).tolist(), strict=True)
        return {name: float(f"{cut:.12g}") for name, cut in cuts if cut > 0}

    def ends(self, role: Role) -> Ints:
        """Each edge's node on one side."""
        return self.source if role == "source" else self.target

    def opposite(self, side: Side) -> Side:
        return self.targets if side.role == "source" else self.sources

    def nodes(self) -> Iterator[tuple[Side, int]]:
        """Every node, in the order of `names`."""
        for side in self.sides:
            for node in range(len(side.names)):
                yield side, node

    def edges_of(self, side: Side, node: int) -> Ints:
        return self.order[side.role][side.edges_of(node)]

    def neighbours(self, side: Side, node: int) -> tuple[str, ...]:
        other = self.opposite(side)
        return tuple(other.names[end] for end in self.ends(other.role)[self.edges_of(side, node)])

    def totals(self, side: Side, amounts: Floats) -> Floats:
        totals = np.bincount(self.ends(side.role), amounts, len(side.names))
        return np.asarray(totals, dtype=np.float64)

    def violation(self, plan: Floats) -> float:
        """The most by which a total or an amount passes a bound, as a share of that bound."""
        return max(self.violations(plan))

    def violations(self, plan: Floats) -> Iterator[float]:
        """For the targets, the sources and the routes in turn, so that a test can stop early."""
        for side in (self.targets, self.sources):
            yield _passed(self.totals(side, plan), side)
        if self.routes:
            yield _passed(plan, self.routes)

    def fairness(self, plan: Floats) -> float:
        """What the fairness term adds to a plan's utility."""
        if (weight := self.targets.weight) is None:
            return 0.0
        terms = weight * np.log1p(self.totals(self.targets, plan) / weight)
        return self.targets.terms.fairness * float(terms.sum())

    def fairness_slope(self, plan: Floats) -> Floats:
        """What it adds for one more unit on each edge."""
        if (weight := self.targets.weight) is None:
            return np.zeros(self.edges)
        slope = self.targets.terms.fairness * weight / (weight + self.totals(self.targets, plan))
        return slope[self.target]


def _passed(amounts: Floats, bounds: Side | Routes) -> float:
    low, high = amounts < bounds.minimum, amounts > bounds.maximum
    with np.errstate(divide="ignore"):
        return max(
            float((1 - amounts[low] / bounds.minimum[low]).max(initial=0)),
            float((amounts[high] / bounds.maximum[high] - 1).max(initial=0)),
        )


def grouping(ends: Ints) -> Ints:
    """The order that groups edges by node and otherwise keeps the scenario's order."""
    return np.argsort(ends, kind="stable")


def unique_names(
    sources: tuple[str, ...], targets: tuple[str, ...]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A name that both a source and a target bear gains " (source)" or " (target)"."""
    shared = set(sources).intersection(targets)
    if not shared:
        return sources, targets
    return (
        tuple(f"{name} (source)" if name in shared else name for name in sources),
        tuple(f"{name} (target)" if name in shared else name for name in targets),
    )
