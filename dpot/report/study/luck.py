"""How far a plan owes to the noise, from the trace and public values alone.

The values that an eavesdropper would infer stand in for the true ones, and the run is played again
on them with fresh noise: a parametric bootstrap. It is post-processing, and costs no ε.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count

import numpy as np

from coordinator.network.network import Network
from coordinator.record.trace import TRACE_FILE, Round
from dpot.audit.eavesdropper import Estimates, eavesdrop
from dpot.engines.inline import negotiate_among
from dpot.report.study.facts import Facts
from otnode.model.errors import InputError, RunError
from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, CustomUtility, Holds, Role, Side
from otnode.privacy.private import PrivateValues

MOST_DRAWS, FEWEST_DRAWS = 19, 4
"""A further draw lies between the least and the most of n draws with chance (n − 1)/(n + 1)."""

EFFORT, MOST_EFFORT = 10**7, 6 * 10**7
"""In edges × rounds, so that any machine gives the same page. Draws stop at the first figure if
there are enough of them, and at the second in any case."""

_ROUND_COST = 1500
"""What a round costs before its first edge, in edges."""

DECIDES, MATTERS = 0.2, 0.01
"""Shares of what the minimums leave free."""

_WIDE = 0.25
_STEADY = 1e-3
_REPRODUCED = 0.01
_TOO_LARGE = "planning again, enough times, would take too long for a run of this size"


@dataclass(frozen=True, eq=False)
class Luck:
    """`edges` and `totals` hold the least, above the most, that each amount came to.

    `moved` is the mean amount that goes to other targets from one draw to the next, and
    `rerouted` that which takes other edges. `sent` is all that a draw sends, and `free` the part
    of it that no target's minimum claims. `unsettled` counts the targets whose range is wider
    than a quarter of their amount: a small share of the whole can be much to a small target.
    """

    draws: int
    edges: Floats
    totals: dict[Role, Floats]
    moved: float
    rerouted: float
    sent: float
    free: float
    unsettled: int

    @property
    def decides(self) -> bool:
        return self.moved > DECIDES * self.free

    @property
    def decides_routes(self) -> bool:
        return self.rerouted - self.moved > DECIDES * self.sent


class UnknownLuckError(Exception):
    """Says why luck cannot be worked out, in words that follow "because"."""


def luck_of(facts: Facts, plan: Floats) -> Luck:
    network = _replayable(facts)
    try:
        inferred = {
            side.role: eavesdrop(facts.folder, facts.remaining, side, facts.absent)
            for side in facts.remaining.sides
            if side.has_secret.any()
        }
        replays = _Replays(network, inferred)
        heard = min(found.rounds for found in inferred.values())
        partial = facts.absent or heard < (network.noisy_rounds or facts.rounds)
        if partial and not _reproduced(replays, network, plan):
            raise UnknownLuckError(
                "the network changed during the run"
                if facts.absent
                else "the trace holds too few of the rounds"
            )
        plans = [*replays.draws()]
    except (InputError, RunError) as error:
        raise UnknownLuckError(f"planning again failed: {error}") from None
    totals = {side.role: [network.totals(side, one) for one in plans] for side in network.sides}
    spans = {role: _span(drawn, facts.standings[role].totals) for role, drawn in totals.items()}
    received = facts.standings["target"].totals
    edges, sent = _span(plans, plan), float(np.mean([one.sum() for one in plans]))
    return Luck(
        draws=len(plans),
        edges=edges,
        totals=spans,
        moved=_mean_move(totals["target"], spans["target"]),
        rerouted=_mean_move(plans, edges),
        sent=sent,
        free=max(sent - float(network.targets.minimum.sum()), _STEADY * sent),
        unsettled=int((np.ptp(spans["target"], axis=0) > _WIDE * received).sum()),
    )


def moved(one: Floats, other: Floats) -> float:
    """The least that must be shifted, added or held back to turn one into the other."""
    return float(max(np.maximum(one - other, 0).sum(), np.maximum(other - one, 0).sum()))


def _mean_move(draws: list[Floats], span: Floats) -> float:
    unsteady = np.array(draws)[:, span[1] > span[0]]
    return float(np.mean([moved(*pair) for pair in combinations(unsteady, 2)]))


def _replayable(facts: Facts) -> Network:
    """The run's network, with no rounding and no code of a user's: a run folder is only data."""
    network, trace = facts.remaining, facts.folder / TRACE_FILE
    if isinstance(network.sources.terms.mechanism, CustomMechanism) or any(
        isinstance(side.terms.utility, CustomUtility) for side in network.sides
    ):
        raise UnknownLuckError("the run used a user's own code, which a report never runs")
    if facts.remembers:
        raise UnknownLuckError("the plan also draws on earlier periods, whose noise no trace shows")
    if not trace.is_file():
        raise UnknownLuckError("the run folder holds no trace")
    if FEWEST_DRAWS * facts.rounds * (network.edges + _ROUND_COST) > MOST_EFFORT:
        raise UnknownLuckError(_TOO_LARGE)
    # Noise on proposals takes no account of levels, and a stand-in may lie between them.
    levels = None if network.mechanism.noisy else network.sources.terms.levels
    sources, targets = (
        replace(side, terms=replace(side.terms, local_solver="numpy", levels=levels))
        for side in network.sides
    )
    options = replace(network.options, whole_units=False)
    return replace(network, sources=sources, targets=targets, options=options, pack=None)


def _reproduced(replays: "_Replays", network: Network, plan: Floats) -> bool:
    """Part of a trace will do, if what it shows of the released values leads to the same plan."""
    again = replays.without_noise() if network.mechanism.keeps_copy else None
    if again is None:
        return False
    totals = (network.totals(network.targets, one) for one in (again, plan))
    return bool(moved(*totals) <= _REPRODUCED * plan.sum())


def _span(draws: list[Floats], own: Floats) -> Floats:
    """The run is a draw too. But where the others agree, it differs only by its rounding."""
    low, high = np.min(draws, axis=0), np.max(draws, axis=0)
    steady = high - low <= _STEADY * high + 1e-9 * high.max(initial=0)
    return np.where(steady, own, [np.minimum(low, own), np.maximum(high, own)])


class _Replays:
    def __init__(self, network: Network, inferred: dict[Role, Estimates]) -> None:
        self._network, self._inferred, self._effort = network, inferred, 0
        self._deviations = {
            role: network.mechanism.noise(found.side.linked()) for role, found in inferred.items()
        }
        if any(
            one.side.terms.person and self._deviations[at] is None for at, one in inferred.items()
        ):
            raise UnknownLuckError("the noise on a mean depends on its rows, which no trace shows")
        self._private = {role: PrivateValues(np.zeros(network.edges)) for role in network.order}
        for role, found in inferred.items():
            # In heavy noise the likeliest value lies at an end of the range, and would look steady.
            values = found.beliefs.expected if network.mechanism.noisy else found.beliefs.likeliest
            self._private[role] = PrivateValues(_held(found.side, values))

    def draws(self) -> Iterator[Floats]:
        made = 0
        for seed in count():
            if made == MOST_DRAWS or (made >= FEWEST_DRAWS and self._effort > EFFORT):
                return
            plan = self._plan(seed, self._released(seed))
            if plan is not None:
                made += 1
                yield plan
            elif self._effort > MOST_EFFORT:
                if made < FEWEST_DRAWS:
                    raise UnknownLuckError(_TOO_LARGE)
                return
            elif seed - made >= FEWEST_DRAWS:
                raise UnknownLuckError("with other noise, the nodes often reach no agreement")

    def without_noise(self) -> Floats | None:
        found = self._inferred.items()
        return self._plan(0, {role: _held(one.side, one.beliefs.expected) for role, one in found})

    def _released(self, seed: int) -> dict[Role, Floats]:
        """Fresh releases, for a mechanism that adds noise of a public size. Others draw for
        themselves."""
        random, copies = np.random.default_rng(seed), {}
        for role, found in self._inferred.items():
            side = found.side.linked()
            if (deviation := self._deviations[role]) is not None:
                noise = random.laplace(0, deviation / np.sqrt(2))
                single = side.groups.spread(side.holds == Holds.NODE)
                noise = np.where(single, noise[side.groups.spread(side.groups.starts)], noise)
                copies[role] = _held(side, found.beliefs.likeliest + noise)
        return copies

    def _plan(self, seed: int, copies: dict[Role, Floats]) -> Floats | None:
        released = {role: PrivateValues(copy, paid=True) for role, copy in copies.items()}
        outcome, _ = negotiate_among(self._network, self._private | released, seed, self._count)
        return outcome.plan

    def _count(self, _: Round) -> None:
        self._effort += self._network.edges + _ROUND_COST
        if self._effort > MOST_EFFORT:
            raise RunError(_TOO_LARGE)


def _held(side: Side, values: Floats) -> Floats:
    """Values as nodes may hold them: within their range, and 0 for a node that has none."""
    low, high = side.terms.value_range or (-np.inf, np.inf)
    return np.where(side.groups.spread(side.has_secret), np.clip(values, low, high), 0.0)
