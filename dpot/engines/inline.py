"""Every node in this process: the same mathematics, on all edges at once."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from coordinator.network.description import write_network
from coordinator.network.network import Network
from coordinator.record.archive import new_run_id
from coordinator.record.results import Tally, summarise, write_results
from coordinator.record.trace import Round, TraceWriter
from coordinator.steering.negotiation import Negotiation, Outcome
from dpot.checking.preparation import Prepared
from dpot.engines.inline_logs import write_logs
from dpot.engines.options import RunOptions
from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import ROLES, Role
from otnode.participant import Participant
from otnode.privacy.private import PrivateValues
from otnode.step.consensus import Consensus, Step

_LARGE = 10_000


class _AllOf:
    """One side's nodes, speaking in the scenario's order of edges."""

    def __init__(self, network: Network, role: Role, participant: Participant) -> None:
        self._role, self._participant = role, participant
        order = network.order[role]
        self._in_order = bool((np.diff(order) > 0).all())
        self._place = np.empty_like(order)
        self._place[order] = np.arange(len(order))
        self._eta: Floats = np.empty(0)

    def propose(self, step: Step, state: Consensus) -> Floats:
        pull = state.pull(self._role)
        if self._in_order:
            return self._participant.propose(step.round, step.phase, pull, state.eta)
        if step.eta is not None:
            self._eta = self._grouped(step.eta)
        sent = self._participant.propose(step.round, step.phase, self._grouped(pull), self._eta)
        return sent.take(self._place)

    def _grouped(self, per_edge: Floats) -> Floats:
        # Dealing edges out to their nodes misses the cache less than fetching each node's.
        grouped = np.empty_like(per_edge)
        grouped[self._place] = per_edge
        return grouped


def negotiate(
    prepared: Prepared, seed: int | None, observer: Callable[[Round], None]
) -> tuple[Outcome, Tally]:
    """One run, with no file. `observer` is shown each round."""
    return negotiate_among(prepared.network, prepared.private, seed, observer)


def negotiate_among(
    network: Network,
    private: Mapping[Role, PrivateValues],
    seed: int | None,
    observer: Callable[[Round], None],
    ending: Callable[[Consensus], None] = lambda _: None,
) -> tuple[Outcome, Tally]:
    """A RunError from `observer` ends the run. `ending` is shown the state after the last round."""
    if network.edges > _LARGE:
        # glibc hands freed memory back, and the next round pays for each page again, unless it
        # has once seen a block this large freed.
        np.empty(30_000_000, dtype=np.uint8)
    sources, targets = (
        _AllOf(network, role, Participant(side, private[role], seed))
        for role, side in zip(ROLES, network.sides, strict=True)
    )
    negotiation, began = Negotiation(network), time.perf_counter()
    try:
        while (outcome := negotiation.outcome) is None:
            step, state = negotiation.step, negotiation.state
            state.offer(offers := targets.propose(step, state))
            round = Round(step, offers, sources.propose(step, state))
            observer(round)
            negotiation.observe(round.target, round.source, offered=True)
        ending(negotiation.state)
    except RunError as error:
        outcome = Outcome("failed", str(error))
    rounds, seconds = negotiation.rounds, time.perf_counter() - began
    seeded = seed is not None
    return outcome, Tally(new_run_id(), rounds, rounds, seconds, seeded, elapsed=seconds)


def conduct(prepared: Prepared, out: Path, options: RunOptions) -> None:
    network = prepared.network
    write_network(out, network)
    with closing(TraceWriter(out, network.options.trace_every)) as trace:

        def observer(round: Round) -> None:
            trace.add(round)
            options.observe(round)

        outcome, tally = negotiate_among(
            network, prepared.private, options.seed, observer, ending=trace.end_at
        )
    write_logs(out, network, outcome, tally)
    write_results(out, network, outcome.plan, summarise(network, outcome, tally))
