"""Two neighbouring inputs for one node, and a call that shows their difference as well as any."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dpot.checking.tallying import tallied
from dpot.model.settings import Settings
from dpot.reading.records.table import ColumnRecords
from otnode.model.groups import Flags, Floats
from otnode.model.side import CustomUtility, Holds, Person, Routes, Side, Terms
from otnode.participant import Participant
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.none import NoPrivacy
from otnode.privacy.private import PrivateValues
from otnode.step.linear import Linear

_BEYOND = 100
_MOST_OTHERS = 100_000

_Inputs = tuple[PrivateValues, PrivateValues]


class Game:
    """The inputs differ in one value, at the two ends of its range, or in one person.

    The call is as revealing as a hostile coordinator could make it: no bound gets in the way of the
    edges whose value differs, and they have the smallest η. A log utility gives most away under a
    `stiff` η, which keeps amounts near zero. Fairness stays as it is, and where the node has limits
    on routes, its other edges have some that bind.
    """

    def __init__(self, side: Side, node: int, edges: int, stiff: bool) -> None:
        differs = (np.arange(edges) == 0) | (side.holds[node] == Holds.NODE)
        own = side.only(node)
        self.node = replace(
            own,
            terms=_testable(side.terms),
            names=("0",),
            degree=np.array([edges]),
            minimum=np.zeros(1),
            maximum=np.full(1, np.inf),
            budget=np.full(1, np.inf),
            public=np.zeros(edges),
            routes=own.routes and Routes(np.where(differs, 0, 1.0), np.where(differs, 1e6, 2.0)),
        )
        if side.terms.person is not None:
            self.node, self.inputs = _without_and_with(self.node, side.terms.person, differs)
        low, high = self.node.terms.value_range or (0.0, 1.0)
        if side.terms.person is None:
            ends = np.full(edges, low), np.where(differs, high, low)
            self.inputs = PrivateValues(ends[0]), PrivateValues(ends[1])
        softest = 100 * max(abs(low), abs(high)) if stiff else (high - low) / 8
        self.pull, self.eta = np.full(edges, -low), np.where(differs, softest, 4 * softest)
        exact = replace(self.node.terms, mechanism=NoPrivacy.name, noisy_rounds=0, person=None)
        plain = replace(self.node, terms=exact, level=((),))
        self._answers = [self.propose(one, 1, None, plain) for one in self.inputs]

    def play(self, trials: int, *seeds: int | None) -> Floats:
        """A row of scores for each input."""
        pairs = zip(self.inputs, seeds, strict=True)
        return np.array([self.scores(self.propose(one, trials, seed)) for one, seed in pairs])

    def scores(self, sent: Floats) -> Floats:
        """How much nearer each release is to the second input's exact answer. Under `output` that
        is the likelihood ratio, so no statistic tells them apart better."""
        first, second = (np.linalg.norm(sent - answer, axis=1) for answer in self._answers)
        return np.asarray(first - second)

    def propose(
        self, private: PrivateValues, copies: int, seed: int | None, node: Side | None = None
    ) -> Floats:
        """What each of many like nodes sends. The first of them is `self.node`."""
        node = node or self.node
        edges = np.tile(np.arange(node.groups.edges), copies)
        each = ("degree", "minimum", "maximum", "holds", "budget", *node.optional)
        side = replace(
            node,
            names=tuple(map(str, range(copies))),
            level=node.level * copies,
            public=node.public[edges],
            routes=node.routes and node.routes.at(edges),
            **{name: getattr(node, name).repeat(copies) for name in each},
        )
        values = PrivateValues(private.reveal()[edges], list(private.tallies()) * copies)
        sent = Participant(side, values, seed).propose(
            1, "negotiate", self.pull[edges], self.eta[edges]
        )
        return sent.reshape(copies, -1)


def _testable(terms: Terms) -> Terms:
    """cvxpy is too slow for this, and code that a run folder names must not be run. A custom
    utility becomes the linear one that moves the gradient as far as it claims to."""
    if terms.person is not None:  # the utility only ever sees the release
        terms = replace(terms, utility=Linear.name)
    terms = replace(terms, local_solver="numpy")
    if not isinstance(utility := terms.utility, CustomUtility):
        return terms
    if mechanism_of(terms.mechanism).noisy:
        terms = replace(terms, value_range=(0.0, utility.gradient_bound or 0.0))
    return replace(terms, utility=Linear.name)


def _without_and_with(node: Side, person: Person, differs: Flags) -> tuple[Side, _Inputs]:
    """One person who does all that they can: their rows lie far beyond the clamp, and where a limit
    on rows is enforced they have many more. They pass through the real reader of records. The range
    is made so wide that it hides none of the noise."""
    statistic, spread = person.statistic, person.nodes / node.level[0][0]

    def within(moved: float, node: Side) -> Side:
        wide = moved * (2 + 40 * spread)
        return replace(node, terms=replace(node.terms, value_range=(-wide, wide)))

    if statistic is None:
        assert node.sensitivity is not None
        moved = float(node.sensitivity[0])
        return within(moved, node), (
            PrivateValues(np.zeros(len(differs))),
            PrivateValues(np.where(differs, moved, 0.0)),
        )
    statistic = replace(statistic, per=None, memory=0.0, explore=0.0)
    low, high, mean = statistic.low, statistic.high, statistic.kind == "mean"
    terms = replace(
        node.terms, person=replace(person, statistic=statistic), value_range=(low, high)
    )
    node = replace(node, terms=terms, population=None)
    node = node if mean else within(statistic.rows * max(-low, high), node)
    far = high + _BEYOND * (high - low) if mean or high >= -low else low - _BEYOND * (high - low)
    # A mean shows one person best among many others who are all at its far end.
    others = min(math.ceil(20 * statistic.rows * spread), _MOST_OTHERS) if mean else 0
    own = statistic.rows * (5 if statistic.enforced else 1)
    edges = [(node.names[0], str(edge)) for edge in range(node.groups.edges)]

    def counted(rows: int) -> PrivateValues:
        table: dict[str, list[Any]] = {"value": [low] * others + [far] * rows}
        table |= {role: ["0"] * (others + rows) for role in ("source", "target")}
        if statistic.enforced:
            table["person"] = [*range(others), *["the person"] * rows]
        return tallied(ColumnRecords(table, {}), Settings(), node, edges)[0]

    return node, (counted(0), counted(own))
