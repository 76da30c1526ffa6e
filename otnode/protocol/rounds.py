"""The exchange of proposals with neighbours, from the coordinator's call to the node's report.

Any message may be lost, repeated or late. Nobody proposes in a round without having heard the
last, so neighbours are never more than one round apart. A call that starts afresh may skip ahead:
the coordinator has then given up on the rounds between.
"""

from collections.abc import Iterable
from typing import Any

from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.wire import COORDINATOR, Narrowing, Proposal
from otnode.memory.folder import NodeConfig
from otnode.model.errors import PeerError
from otnode.protocol.proposing import Amounts, Proposing, narrowed
from otnode.step.consensus import Step

_UNHEARD = float("nan")


class _Round:
    """`began` is when the wait for its last proposal began."""

    __slots__ = (
        "began", "closed", "done", "last", "missing", "narrowing", "number", "received", "sent",
        "step", "waited",
    )  # fmt: skip

    def __init__(self, number: int, neighbours: int) -> None:
        self.number, self.done = number, number < 1
        self.step: Step | None = None
        self.narrowing: Narrowing | None = None
        self.closed: frozenset[int] = frozenset()
        self.sent: Amounts = ()
        self.received, self.missing = [_UNHEARD] * neighbours, neighbours
        self.began: float | None = None
        self.waited, self.last = 0.0, 0

    def set(self, step: Step, narrowing: Narrowing | None) -> None:
        self.step, self.narrowing = step, narrowing
        if narrowing is not None:
            self.closed = frozenset(narrowing.closed)
            for place in self.closed:
                self.missing -= self.received[place] is _UNHEARD
                self.received[place] = 0.0

    def unheard(self) -> list[int]:
        return [place for place, amount in enumerate(self.received) if amount is _UNHEARD]


class Rounds:
    """`moved` is when the node last got on, and `quickest` its shortest round. `messages` and
    `bytes` count what it has sent to neighbours."""

    def __init__(
        self,
        config: NodeConfig,
        welcome: wire.Welcome,
        proposing: Proposing,
        outbox: wire.Outbox,
        log: Log,
    ) -> None:
        self._config, self._run, self._proposing = config, welcome.run, proposing
        self._outbox, self._names = outbox, tuple(config.neighbours)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._log_round = log.rounds(self._names)
        self._untimed = 0 if welcome.timed else config.node.terms.noisy_rounds
        rounds = (_Round(number, len(self._names)) for number in (-1, 0, 1))
        self._previous, self._current, self._next = rounds
        self._call, self._report = 0, b""
        self._batch: list[float] = []
        self._waits: dict[int, float] = {}
        self._proposed: float | None = None
        self.losses = self._last_loss = 0
        self.moved = self.quickest = 0.0
        self.messages = self.bytes = 0

    @property
    def round(self) -> int:
        """The last in which it has proposed."""
        return self._current.number

    def recall(self, journal: Iterable[Any], now: float) -> None:
        for record in journal:
            step, narrowing, sent, heard = self._proposing.recall(record)
            if step.afresh or not step.turns:
                self._call, self._batch = step.round, []
            self._previous, self._current = self._current, _Round(step.round, len(sent))
            self._previous.done, self._current.began = True, now
            self._current.set(step, narrowing)
            self._current.sent = sent
            if self._proposing.answers(step):
                self._current.received, self._current.missing = list(heard), 0
            self._batch += sent
            self.messages += len(sent)
            self.bytes += len(sent) * len(wire.encode(Proposal(self._run, step.round, 0.0)))
        self._next = _Round(self.round + 1, len(self._names))
        if not self._current.done and not self._current.missing:
            self._conclude(now, logged=True)
        self._advance(now)

    def start(self, start: wire.Start, now: float) -> None:
        step, current = start.step, self._current
        for array in (step.eta, step.amount, step.price):
            if array is not None and len(array) != len(self._names):
                raise PeerError("a step of the wrong size")
        if step.round == self._call:
            if self._report:
                self._outbox.append((COORDINATOR, self._report))
                self.remind()
            return
        follows = step.round == self._next.number and not (current.step and current.step.turns)
        if step.round <= max(self._call, current.number) or not (follows or step.afresh):
            raise PeerError(f"a call for round {step.round} during round {current.number}")
        narrowed(self._config.node, start.narrowing)
        if step.round != self._next.number or self._next.step is not None:
            self._next = _Round(step.round, len(self._names))
        self._next.set(step, start.narrowing)
        current.done |= step.afresh
        self._call, self._report, self._batch, self._waits = step.round, b"", [], {}
        self.moved = now
        self._advance(now)

    def hear(self, peer: str, proposal: Proposal, now: float) -> None:
        for round in (self._current, self._next, self._previous):
            if round.number == proposal.round > 0:
                break
        else:
            if self._places[peer] in self._current.closed:
                return
            raise PeerError(f"a proposal for round {proposal.round} in round {self.round}")
        if (place := self._places[peer]) in round.closed:
            return
        if proposal.ask and round.sent:
            self._send(round, place)
        if round.received[place] is _UNHEARD:
            round.received[place] = proposal.amount
            round.missing -= 1
            if proposal.ask and round.number > self._last_loss:  # the first copy never came
                self.losses, self._last_loss = self.losses + 1, round.number
            if round.began is None:
                round.began = now
            if not round.missing:
                round.waited, round.last = now - round.began, place
                self._advance(now)
        elif round.received[place] != proposal.amount:
            raise PeerError(f"a second, different proposal for round {round.number}")

    def missing(self) -> tuple[str, ...]:
        """The neighbours that it waits for."""
        round = self._next if self._current.done else self._current
        return tuple(self._names[place] for place in round.unheard()) if round.step else ()

    def ask_again(self) -> None:
        """In a batch only targets ever ask: a source that lacks a proposal has not answered it."""
        if not self._current.done:
            for place in self._current.unheard():
                self._send(self._current, place, ask=True)

    def remind(self) -> None:
        """A restarted source has lost what it heard, and cannot reach a target until that target
        has spoken. In a batch it has lost nothing that it has answered."""
        current = self._current
        if self._config.node.role == "target" and current.step and not current.step.turns:
            for place, amount in enumerate(current.received):
                if amount is not _UNHEARD and place not in current.closed:
                    self._send(current, place)

    def _send(self, round: _Round, place: int, *, ask: bool = False) -> None:
        data = wire.encode(Proposal(self._run, round.number, round.sent[place], ask))
        self._outbox.append((self._names[place], data))
        self.messages += 1
        self.bytes += len(data)

    def _advance(self, now: float) -> None:
        while True:
            if not self._current.done:
                if self._current.missing:
                    return
                self._conclude(now)
            step = self._next.step
            if step is None or (self._next.missing and self._proposing.answers(step)):
                return
            self._propose(step, now)

    def _propose(self, step: Step, now: float) -> None:
        round = self._next
        heard = (round if self._proposing.answers(step) else self._current).received
        round.sent = self._proposing.propose(step, round.narrowing, heard)
        for place in range(len(self._names)):
            if place not in round.closed:
                self._send(round, place)
        if not step.turns:
            round.began, round.waited = now, 0.0
        if self._proposed is not None:
            self.quickest = min(self.quickest or float("inf"), now - self._proposed)
        self._proposed = self.moved = now
        self._batch += round.sent
        self._previous, self._current = self._current, round
        self._next = _Round(step.round + 1, len(self._names))

    def _conclude(self, now: float, *, logged: bool = False) -> None:
        round, step = self._current, self._current.step
        assert step is not None
        round.done, self.moved = True, now
        if round.number > self._untimed:
            self._waits[round.last] = self._waits.get(round.last, 0.0) + round.waited
            if not logged and (round.number - 1) % self._config.trace_every == 0:
                spent = self._proposing.epsilon
                self._log_round(
                    round.number, step.phase, round.sent, round.received, round.waited, spent
                )
        if step.turns > 1:
            self._next.set(step.following(), round.narrowing)
        elif self._call <= round.number:  # unless the next call has come, to a restarted node
            last, waited = max(self._waits.items(), key=lambda wait: wait[1], default=(0, 0.0))
            report = wire.Report(self._run, self._call, tuple(self._batch), waited, last)
            self._report = wire.encode(report)
            self._outbox.append((COORDINATOR, self._report))
