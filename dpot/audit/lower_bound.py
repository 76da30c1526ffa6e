"""A measured lower bound on the ε of one release, from running the real mechanism.

Many copies of a node answer the same call, half with a value at the bottom of its range and half
with it at the top. An ε-private release makes no event more than e^ε times likelier in one half.
The call and the event are chosen on trial runs. The event is then counted on fresh ones, so
Clopper-Pearson intervals for its two rates hold at their stated level.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, CustomUtility, Holds, Role, Side, Terms
from otnode.participant import Participant
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.none import NoPrivacy
from otnode.privacy.private import PrivateValues
from otnode.step.linear import Linear

CONFIDENCE = 0.999
_MOST_TRIALS = 50_000
_MOST_PROPOSALS = 500_000
_MOST_CALLS = 4_000
"""A custom mechanism is called once for each trial."""
_MOST_EDGES = 100
_TAILS = np.geomspace(1e-3, 0.999, 80)


@dataclass(frozen=True)
class LowerBound:
    """`claim` is the ε of the release that was tested: the first round's β under `output`, and
    the whole run's ε under `input`. With this many `trials` of each input, `bound` could not
    have passed `ceiling`, however badly the mechanism leaked."""

    node: str
    role: Role
    values: str
    edges: int
    claim: float
    bound: float
    ceiling: float
    confidence: float
    trials: int

    @property
    def refutes(self) -> bool:
        return self.bound > self.claim


def strictest_nodes(side: Side) -> list[int]:
    """For each way to hold values, the node with the boldest claim, and of those the most edges."""
    chosen = []
    for holds in (Holds.EDGE, Holds.NODE):
        if nodes := np.flatnonzero(side.has_secret & (side.holds == holds)).tolist():
            chosen.append(min(nodes, key=lambda node: (side.level[node][0], -side.degree[node])))
    return chosen


def measure(side: Side, node: int, seed: int | None = None) -> LowerBound:
    """Test the terms of one node that adds noise. With no `seed`, the noise is the real thing."""
    edges = min(int(side.degree[node]), _MOST_EDGES)
    trials = min(_MOST_TRIALS, _MOST_PROPOSALS // edges)
    if isinstance(side.terms.mechanism, CustomMechanism):
        trials = min(trials, _MOST_CALLS)
    games = [_Game(side, node, edges, stiff) for stiff in (False, True)]
    seeds = [None] * 4 if seed is None else range(4 * seed, 4 * seed + 4)
    events = [_best_event(game.play(trials // 4, seeds[0], seeds[1])) for game in games]
    (_, top, sign, threshold), game = max(zip(events, games, strict=True), key=lambda pair: pair[0])
    scores = game.play(trials, seeds[2], seeds[3])
    hits = (sign * _facing(scores, top) >= threshold).sum(axis=1)
    return LowerBound(
        node=side.names[node],
        role=side.role,
        values="per node" if side.holds[node] == Holds.NODE else "per edge",
        edges=edges,
        claim=side.level[node][0],
        bound=max(0.0, float(log_ratio_at_least(hits[1], hits[0], trials))),
        ceiling=float(log_ratio_at_least(trials, 0, trials)),
        confidence=CONFIDENCE,
        trials=trials,
    )


def log_ratio_at_least(often: ArrayLike, seldom: ArrayLike, trials: int) -> Floats:
    """A lower confidence limit on the log of the ratio of two rates, from their counts."""
    from scipy.special import betaincinv  # which would slow every start of dpot

    def at_least(count: ArrayLike) -> Floats:
        hits = np.asarray(count)
        limit = betaincinv(np.maximum(hits, 1), trials - hits + 1, (1 - CONFIDENCE) / 2)
        return np.where(hits > 0, limit, 0.0)

    with np.errstate(divide="ignore"):
        return np.log(at_least(often) / (1 - at_least(trials - np.asarray(seldom))))


class _Game:
    """One call, made as revealing as a hostile coordinator could: no bound gets in the way, and
    the edges whose value differs have the smallest η. A log utility gives most away under a
    `stiff` η, which keeps amounts near zero."""

    def __init__(self, side: Side, node: int, edges: int, stiff: bool) -> None:
        self._node, self._terms = side.only(node), _testable(side.terms)
        low, high = self._terms.value_range or (0.0, 1.0)
        differs = (np.arange(edges) == 0) | (side.holds[node] == Holds.NODE)
        self._inputs = np.full(edges, low), np.where(differs, high, low)
        softest = 100 * max(abs(low), abs(high)) if stiff else (high - low) / 8
        self._pull, self._eta = np.full(edges, -low), np.where(differs, softest, 4 * softest)
        exact = replace(self._terms, mechanism=NoPrivacy.name, noisy_rounds=0)
        self._answers = [self._propose(exact, values, 1, None) for values in self._inputs]

    def play(self, trials: int, *seeds: int | None) -> Floats:
        """A row for each input: how much nearer each release is to the second's exact answer.
        Under `output` that is the likelihood ratio, so no statistic tells them apart better."""
        rows = []
        for values, seed in zip(self._inputs, seeds, strict=True):
            sent = self._propose(self._terms, values, trials, seed)
            first, second = (np.linalg.norm(sent - answer, axis=1) for answer in self._answers)
            rows.append(first - second)
        return np.array(rows)

    def _propose(self, terms: Terms, values: Floats, copies: int, seed: int | None) -> Floats:
        side = replace(
            self._node,
            terms=terms,
            names=tuple(map(str, range(copies))),
            degree=np.full(copies, len(values)),
            minimum=np.zeros(copies),
            maximum=np.full(copies, np.inf),
            holds=self._node.holds.repeat(copies),
            level=(self._node.level if mechanism_of(terms.mechanism).protects else ((),)) * copies,
            budget=self._node.budget.repeat(copies),
            public=np.zeros(copies * len(values)),
        )
        participant = Participant(side, PrivateValues(np.tile(values, copies)), seed)
        pull, eta = np.tile(self._pull, copies), np.tile(self._eta, copies)
        return participant.propose(1, "negotiate", pull, eta).reshape(copies, -1)


def _testable(terms: Terms) -> Terms:
    """cvxpy is too slow for this, and code that a run folder names must not be run. A custom
    utility becomes the linear one that moves the gradient as far as it claims to."""
    terms = replace(terms, local_solver="numpy")
    if not isinstance(utility := terms.utility, CustomUtility):
        return terms
    if mechanism_of(terms.mechanism).noisy:
        terms = replace(terms, value_range=(0.0, utility.gradient_bound or 0.0))
    return replace(terms, utility=Linear.name)


def _facing(scores: Floats, top: bool) -> Floats:
    """Scores that are high, in the second row, for the input that the event points to."""
    return scores if top else -scores[::-1]


def _best_event(scores: Floats) -> tuple[float, bool, int, float]:
    """The bound that the best event gives on these scores, its direction and its threshold."""
    trials, events = scores.shape[1], []
    for top, sign in product((False, True), (1, -1)):  # a leak may point the wrong way
        rows = np.sort(sign * _facing(scores, top), axis=1)
        thresholds = np.quantile(rows[1], 1 - _TAILS, method="lower")
        seldom, often = (trials - np.searchsorted(row, thresholds) for row in rows)
        bounds = log_ratio_at_least(often, seldom, trials)
        events.append((float(bounds.max()), top, sign, float(thresholds[bounds.argmax()])))
    return max(events)
