"""The coordinator's side of the protocol, with no socket or clock: messages in, messages out.

It only ever answers: a node that hears nothing repeats itself, and is told what it has missed.
"""

from collections.abc import Callable, Mapping
from itertools import chain

import numpy as np

from coordinator.network.names import listed
from coordinator.network.network import Network
from coordinator.record.archive import Archive
from coordinator.record.results import Tally
from coordinator.record.trace import Round
from coordinator.steering.negotiation import Negotiation, Outcome
from otnode.disk.log import Logger
from otnode.link import wire
from otnode.link.declaration import Declaration, common_ground, differences
from otnode.model.errors import DpotError, InputError, PeerError, RunError
from otnode.model.groups import Floats
from otnode.model.side import Side

_FAREWELL = 5.0
"""How long to wait for nodes to acknowledge the end."""


def expected_declarations(network: Network, keys: Mapping[str, str]) -> dict[str, Declaration]:
    expected = {}
    for side, node in network.nodes():
        neighbours = network.neighbours(side, node)
        theirs = [keys[name] for name in neighbours]
        expected[side.names[node]] = common_ground(side.only(node), neighbours, theirs)
    return expected


class CoordinatorProtocol:
    """Send what is in `outbox` after each call, call `wake` at `alarm`, and at `ended` write the
    results from `outcome` and `tally`."""

    def __init__(
        self, network: Network, expected: Mapping[str, Declaration], archive: Archive, log: Logger
    ) -> None:
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: wire.Stop | None = None
        self.outcome: Outcome | None = None
        self.tally = Tally(archive.run, seeded=archive.noted("seeded"))
        self._network, self._expected, self._archive, self._log = network, expected, archive, log
        self._edges = {side.names[at]: network.edges_of(side, at) for side, at in network.nodes()}
        self._negotiation = Negotiation(network, archive.course)
        for round in archive.recall():
            self._negotiation.observe(round.target, round.source)
        self.tally.rounds = self._negotiation.rounds
        self._waiting: dict[str, wire.Waiting] = {}
        self._reports: dict[str, wire.Report] = {}
        self._heard: dict[str, float] = {}
        self._gone: set[str] = set()
        self._stop: wire.Stop | None = None
        self._began: float | None = None
        self._progress: float | None = None
        self._now = 0.0
        self._revisions: dict[str, int] = {}
        self._first: float | None = None
        self.on_round: Callable[[Round], None] | None = None

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be dropped."""
        message = wire.decode(data)
        self._heard[peer] = self._now = now
        if type(message) is wire.Hello:
            self._revisions[peer] = 2 if message.declaration.get("revision") else 1
        elif type(message) is wire.Waiting:
            self._revisions[peer] = message.revision
        if self._stop is not None:
            self._dismiss(peer, message)
        elif type(message) is wire.Report and message.run == self.tally.run:
            self._take_report(peer, message)
        elif type(message) is wire.Waiting:
            self._answer(peer, message)
        elif type(message) is wire.Hello:
            self._greet(peer, message.declaration)
        elif (
            type(message) is wire.Stop
            and message.exit_status
            and message.run in ("", self.tally.run)
        ):
            self._gone.add(peer)
            kind = InputError if message.exit_status == InputError.exit_status else RunError
            self.give_up(kind(f"{peer} cannot go on: {message.reason[:1000]}"))
        elif type(message) is wire.OtherVersion and peer not in self._waiting:
            self.give_up(
                InputError(
                    f"{peer} speaks protocol version {message.version}, "
                    f"and the coordinator speaks version {wire.VERSION}"
                )
            )
        else:
            raise PeerError(f"a {type(message).__name__} that is not for this run")

    def wake(self, now: float) -> None:
        self._now, self.alarm = now, now + 0.1
        self._first = now if self._first is None else self._first
        if self._progress is None:
            self._progress = now
        timeout = self._network.options.timeout
        if self._stop is not None:
            if now - self._progress > min(_FAREWELL, timeout):
                self.ended = self._stop
        elif self._negotiation.outcome is not None:  # it was killed after the last round
            self._finish(self._negotiation.outcome)
        elif now - self._progress > timeout:
            self.give_up(RunError(self._who_is_missing(timeout)))

    def give_up(self, error: DpotError) -> None:
        if self._stop is None:
            refused = isinstance(error, InputError)
            self._finish(Outcome("refused" if refused else "failed", str(error)))

    def _send(self, peer: str, message: wire.Message) -> None:
        self.outbox.append((peer, wire.encode(message)))

    def _greet(self, peer: str, declaration: Declaration) -> None:
        found = differences(self._expected[peer], declaration, "at the coordinator", f"at {peer}")
        if not found:
            self._welcome(peer)
            return
        refusal = InputError("the network's description differs: " + "; ".join(found[:8]))
        if declaration.get("name") == peer and not self._archive.noted("begun"):
            self.give_up(refusal)
            return
        # An impostor, or a node that was edited in mid-run, is turned away and the run goes on.
        self._send(peer, wire.Stop("", refusal.exit_status, str(refusal)))
        raise PeerError(str(refusal))

    def _welcome(self, peer: str) -> None:
        begun = self._archive.noted("begun")
        self._send(peer, wire.Welcome(self.tally.run, begun, self._revisions[peer]))

    def _answer(self, peer: str, waiting: wire.Waiting) -> None:
        if waiting.run != self.tally.run:
            reason = "the coordinator has started another run"
            self._send(peer, wire.Stop(waiting.run, RunError.exit_status, reason))
            return
        new = peer not in self._waiting
        self._waiting[peer], self.tally.spent[peer] = waiting, waiting.spent
        if waiting.seeded and not self.tally.seeded:
            self.tally.seeded = True
            self._archive.note("seeded")
        if new:
            self._progress = self._now
            self._log("joined", node=peer)
        if self._began is None and len(self._waiting) == len(self._edges):
            self._archive.note("begun")
            self._start_round()
        elif self._began is None or peer in self._reports:
            if not new:
                self._welcome(peer)
        else:
            step = self._negotiation.step.for_edges(self._edges[peer])
            self._send(peer, wire.Start(self.tally.run, step))

    def _start_round(self) -> None:
        self._began = self._progress = self._now
        run, step = self.tally.run, self._negotiation.step
        if step.eta is None and step.amount is None:
            start = wire.encode(wire.Start(run, step))
            self.outbox += [(name, start) for name in self._edges]
        else:
            for name, edges in self._edges.items():
                self._send(name, wire.Start(run, step.for_edges(edges)))

    def _take_report(self, peer: str, report: wire.Report) -> None:
        current = self._negotiation.step.round
        if self._began is None or report.round == current - 1:
            return  # a repeat, or an answer to the coordinator that was here before a restart
        if report.round != current or len(report.sent) != len(self._edges[peer]):
            raise PeerError(f"a report that does not fit round {current}")
        if self._reports.setdefault(peer, report).sent != report.sent:
            raise PeerError(f"a second, different report for round {current}")
        if len(self._reports) == len(self._edges):
            self._end_round(self._now - self._began)

    def _end_round(self, seconds: float) -> None:
        network, negotiation, tally = self._network, self._negotiation, self.tally
        step = negotiation.step
        round = Round(step, self._gathered(network.targets), self._gathered(network.sources))
        self._archive.add(round)
        if self.on_round is not None:
            self.on_round(round)
        negotiation.observe(round.target, round.source)
        tally.rounds, tally.timed_rounds = step.round, tally.timed_rounds + 1
        tally.seconds += seconds
        for name, report in self._reports.items():
            neighbours = self._expected[name]["neighbours"]
            if report.last < len(neighbours):
                slowest = neighbours[report.last]
                tally.waited_for[slowest] = tally.waited_for.get(slowest, 0.0) + report.waited
        if (step.round - 1) % network.options.trace_every == 0:
            name, report = max(self._reports.items(), key=lambda item: item[1].waited)
            sizes = np.maximum(np.abs(round.target), np.abs(round.source)).sum()
            self._log(
                "round",
                round=step.round,
                phase=step.phase,
                rounds=1,
                seconds=float(f"{seconds:.6f}"),
                elapsed=self._now - (self._first or 0.0),
                disagreement=float(np.abs(round.target - round.source).sum() / (sizes or 1)),
                slowest=next(iter(self._expected[name]["neighbours"][report.last :]), None),
                held=report.waited,
            )
        self._reports = {}
        if negotiation.outcome is None:
            self._start_round()
        else:
            self._finish(negotiation.outcome)

    def _gathered(self, side: Side) -> Floats:
        proposals = np.empty(self._network.edges)
        sent = chain.from_iterable(self._reports[name].sent for name in side.names)
        proposals[self._network.order[side.role]] = np.fromiter(sent, np.float64, len(proposals))
        return proposals

    def _who_is_missing(self, timeout: float) -> str:
        since = self._now - timeout / 2
        silent = [name for name in self._edges if self._heard.get(name, -np.inf) < since]
        self._gone.update(silent)
        if silent:
            return f"{listed(silent)} stayed away for {timeout:g} s"
        cut = [
            f"{name} hears nothing from {listed([str(other)[:80] for other in waiting.missing])}"
            for name, waiting in self._waiting.items()
            if waiting.missing and name not in self._reports
        ]
        late = [name for name in self._edges if name not in (self._reports or self._waiting)]
        return f"no progress for {timeout:g} s: " + (
            "; ".join(cut[:8]) or f"{listed(late)} did not answer"
        )

    def _finish(self, outcome: Outcome) -> None:
        # The nodes are told first. Writing the results can take longer than they would wait.
        self.outcome, self._progress = outcome, None
        self._stop = wire.Stop(self.tally.run, outcome.exit_status, outcome.reason[:4000])
        self.tally.elapsed = self._now - (self._first or 0.0)
        for name in self._edges:
            if name not in self._gone:
                self._tell_end(name)

    def _tell_end(self, peer: str) -> None:
        assert self.outcome is not None
        assert self._stop is not None
        if self.outcome.plan is None or self._revisions.get(peer, 1) == 1:
            self._send(peer, self._stop)
        else:
            amounts = tuple(self.outcome.plan[self._edges[peer]].tolist())
            self._send(peer, wire.Finish(self.tally.run, amounts))

    def _dismiss(self, peer: str, message: wire.Message) -> None:
        if type(message) is wire.Stop:
            self._gone.add(peer)
        else:
            self._tell_end(peer)
        if len(self._gone) == len(self._edges):
            self.ended = self._stop
