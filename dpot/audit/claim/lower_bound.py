"""A measured lower bound on the ε of one release, from running the real mechanism.

Many copies of a node answer the same call, half of them with each of two neighbouring inputs. An
ε-private release makes no event more than e^ε times likelier in one half. The call and the event
are chosen on trial runs. The event is then counted on fresh ones, so Clopper-Pearson intervals for
its two rates hold at their stated level. It is counted twice: on the mechanism, which can be run
many times at once, and on whole deployed nodes, one at a time.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from dpot.audit.claim.game import Game
from dpot.audit.claim.rehearsal import rehearsed
from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, Holds, Role, Side

CONFIDENCE = 0.999
_MOST_TRIALS = 50_000
_MOST_PROPOSALS = 500_000
_MOST_CALLS = 4_000
"""A custom mechanism is called once for each trial."""
_MOST_SAMPLES = 24_000
"""A person's noise is drawn one number at a time."""
_NODE_TRIALS = 250
_MOST_EDGES = 100
_MOST_PERSON_EDGES = 2
_TAILS = np.geomspace(1e-3, 0.999, 80)


@dataclass(frozen=True)
class LowerBound:
    """`claim` is the ε of the release that was tested: the first round's β under `output`, and
    the whole run's ε under `input`. With this many `trials` of each input, `bound` could not
    have passed `ceiling`, however badly the mechanism leaked. For a person, `claim` is one node's
    share. `node_bound` is from `node_trials` whole nodes, and `faults` are the rules they broke.
    """

    node: str
    role: Role
    values: str
    edges: int
    claim: float
    bound: float
    ceiling: float
    confidence: float
    trials: int
    node_bound: float
    node_trials: int
    faults: tuple[str, ...]

    @property
    def refutes(self) -> bool:
        return max(self.bound, self.node_bound) > self.claim or bool(self.faults)


def strictest_nodes(side: Side) -> list[int]:
    """For each way to hold values, the node with the boldest claim, and of those the most edges."""
    chosen = []
    for holds in (Holds.EDGE, Holds.NODE):
        if nodes := np.flatnonzero(side.has_secret & (side.holds == holds)).tolist():
            chosen.append(min(nodes, key=lambda node: (side.level[node][0], -side.degree[node])))
    return chosen


def measure(side: Side, node: int, seed: int | None = None) -> LowerBound:
    """Test the terms of one node that adds noise. With no `seed`, the noise is the real thing."""
    person = side.terms.person
    edges = min(int(side.degree[node]), _MOST_PERSON_EDGES if person else _MOST_EDGES)
    trials = min(_MOST_TRIALS, _MOST_PROPOSALS // edges)
    if isinstance(side.terms.mechanism, CustomMechanism):
        trials = min(trials, _MOST_CALLS)
    if person is not None:
        trials = min(trials, _MOST_SAMPLES // min(edges, side.parameters(node)))
    games = [Game(side, node, edges, stiff) for stiff in ((False,) if person else (False, True))]
    seeds = [None] * 4 if seed is None else range(4 * seed, 4 * seed + 4)
    events = [_best_event(game.play(trials // 4, seeds[0], seeds[1])) for game in games]
    (_, top, sign, threshold), game = max(zip(events, games, strict=True), key=lambda pair: pair[0])

    def bound(scores: Floats) -> float:
        # A whole node's numbers may differ in their last bits from those that set the threshold.
        hits = (sign * _facing(scores, top) >= threshold - 1e-9 * abs(threshold)).sum(axis=1)
        return max(0.0, float(log_ratio_at_least(hits[1], hits[0], scores.shape[1])))

    sent, faults = rehearsed(game, _NODE_TRIALS, seed)
    return LowerBound(
        node=side.names[node],
        role=side.role,
        values="per node" if side.holds[node] == Holds.NODE else "per edge",
        edges=edges,
        claim=side.level[node][0] / (person.nodes if person else 1),
        bound=bound(game.play(trials, seeds[2], seeds[3])),
        ceiling=float(log_ratio_at_least(trials, 0, trials)),
        confidence=CONFIDENCE,
        trials=trials,
        node_bound=bound(np.array([game.scores(rows) for rows in sent])),
        node_trials=_NODE_TRIALS,
        faults=tuple(faults),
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
