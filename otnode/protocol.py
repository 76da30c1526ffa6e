"""A node's side of the protocol, with no socket or clock: messages in, messages out.

Any message may be lost, repeated or late. The coordinator starts a round only when every node has
finished the last, so neighbours are never more than one round apart.
"""

import numpy as np

from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.wire import COORDINATOR, Message, Proposal, Stop
from otnode.memory.folder import NodeConfig
from otnode.memory.store import Store
from otnode.model.errors import DpotError, InputError, PeerError, RunError
from otnode.model.groups import Floats
from otnode.model.side import limit_to_json
from otnode.participant import Participant
from otnode.privacy.private import PrivateValues
from otnode.step.consensus import Consensus, Step

_FIRST_RETRY = 0.2
_LONGEST_RETRY = 8.0
_UNHEARD = float("nan")


class _Round:
    __slots__ = ("began", "missing", "number", "received", "report", "sent", "step")

    def __init__(self, number: int, neighbours: int) -> None:
        self.number, self.began = number, 0.0
        self.step: Step | None = None
        self.sent: tuple[float, ...] = ()
        self.received, self.missing = [_UNHEARD] * neighbours, neighbours
        self.report: bytes | None = None


class NodeProtocol:
    """Send what is in `outbox` after each call, call `wake` at `alarm`, and stop at `ended`."""

    def __init__(self, config: NodeConfig, private: PrivateValues, store: Store, log: Log):
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: Stop | None = None
        self.node = config.node
        self.plan: Floats | None = None
        self._revision = 1
        self._config, self._private, self._store, self._log = config, private, store, log
        store.prepare(private)
        self._names = tuple(config.neighbours)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._log_round, self._log_every = log.rounds(self._names), config.trace_every
        self._state = Consensus(len(self._names))
        self._schedule = config.node.schedule(0)
        self._epsilon = limit_to_json(config.node.epsilon(0)) if not self._schedule else 0.0
        self._participant: Participant | None = None
        self._run: str | None = None
        rounds = (_Round(number, len(self._names)) for number in (-1, 0, 1))
        self._previous, self._current, self._next = rounds
        self._heard: float | None = None
        self._retry, self._longest_retry = _FIRST_RETRY, min(_LONGEST_RETRY, config.timeout / 5)

    @property
    def round(self) -> int:
        return self._current.number

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be dropped."""
        if self.ended is not None:  # a node that has refused a run stays out of it
            return
        try:
            if peer == COORDINATOR:
                self._from_coordinator(wire.decode(data), now)
                self._heard = now
            else:
                self._from_neighbour(peer, wire.decode(data), now)
        except DpotError as error:
            self.give_up(error)

    def wake(self, now: float) -> None:
        """Nothing has moved for a while: repeat whatever may have been lost."""
        self._heard = now if self._heard is None else self._heard
        timeout = self._config.timeout
        if now - self._heard > timeout:
            self.give_up(RunError(f"the coordinator has been away for {timeout:g} s"))
            return
        self.alarm = now + self._retry
        self._retry = min(2 * self._retry, self._longest_retry)
        if self._run is None:
            self._send(COORDINATOR, wire.Hello(self._config.common_ground() | {"revision": 2}))
            return
        current, missing = self._current, []
        for place, amount in enumerate(current.sent):
            ask = current.received[place] is _UNHEARD
            missing += [self._names[place]] * ask
            # A restarted source cannot reach a target until that target has spoken.
            if ask or self._config.node.role == "target":
                self._send(self._names[place], Proposal(self._run, current.number, amount, ask))
        seeded, spent = self._config.seed is not None, limit_to_json(self._store.spent)
        self._send(
            COORDINATOR, wire.Waiting(self._run, tuple(missing), seeded, spent, self._revision)
        )

    def give_up(self, error: DpotError) -> None:
        self.ended = Stop(self._run or "", error.exit_status, str(error))
        self._send(COORDINATOR, self.ended)

    def _send(self, peer: str, message: Message) -> None:
        self.outbox.append((peer, wire.encode(message)))

    def _from_coordinator(self, message: Message, now: float) -> None:
        if type(message) is wire.Start and message.run == self._run:
            self._start(message.step, now)
        elif type(message) is wire.Welcome and self._run is None:
            self._join(message, now)
        elif type(message) is Stop and self._run in (None, message.run):
            self.ended = message
            self._send(COORDINATOR, Stop(message.run, 0, ""))
        elif type(message) is wire.Finish and self._run in (None, message.run):
            self.plan = np.array(message.amounts)
            self.ended = Stop(message.run, 0, "the nodes agree on a plan")
            self._send(COORDINATOR, Stop(message.run, 0, ""))
        elif type(message) is wire.OtherVersion and self._run is None:
            raise InputError(
                f"the coordinator speaks protocol version {message.version}, "
                f"and {self._config.name} speaks version {wire.VERSION}"
            )
        elif type(message) is not wire.Welcome or message.run != self._run:
            raise PeerError(f"a {type(message).__name__} that is not for this run")

    def _join(self, welcome: wire.Welcome, now: float) -> None:
        self._run = run = welcome.run
        self._revision = welcome.revision
        self._current.began = now
        for packed, sent, received in self._store.join(run, welcome.begun):
            if self._current.number:
                self._current.received, self._current.missing = list(received), 0
                self._conclude(0.0, 0)
            self._begin(wire.unpack_step(packed), now, sent)
        ledger = {"epsilon_all_runs": limit_to_json(self._store.spent)}
        details = ledger if self._config.deployed else {}
        self._log("joined", run=run, rounds_recalled=self._current.number, **details)
        if welcome.begun:  # others are waiting for this node
            self._retry = _FIRST_RETRY
        self.wake(now)
        self._advance(now, 0)

    def _start(self, step: Step, now: float) -> None:
        if step.round == self._current.number:
            if self._current.report is not None:
                self.outbox.append((COORDINATOR, self._current.report))
            return
        if step.round != self._next.number:
            raise PeerError(f"a call for round {step.round} during round {self._current.number}")
        for array in (step.eta, step.amount, step.price):
            if array is not None and len(array) != len(self._names):
                raise PeerError("a step of the wrong size")
        self._next.step = step
        self._advance(now, 0)

    def _from_neighbour(self, peer: str, message: Message, now: float) -> None:
        if type(message) is not Proposal:
            raise PeerError(f"a neighbour may not send {type(message).__name__}")
        if self._run is None:
            return  # this node will ask for it again once it has joined
        if message.run != self._run:
            raise PeerError("a proposal for another run")
        offset = message.round - self._previous.number
        if not 0 <= offset <= 2 or message.round < 1:
            raise PeerError(f"a proposal for round {message.round} in round {self._current.number}")
        round, place = (self._previous, self._current, self._next)[offset], self._places[peer]
        if message.ask and round.sent:
            self._send(peer, Proposal(self._run, round.number, round.sent[place]))
        self._take(round, place, message.amount, now)

    def _take(self, round: _Round, place: int, amount: float, now: float) -> None:
        if round.received[place] is _UNHEARD:
            round.received[place] = amount
            round.missing -= 1
        elif round.received[place] != amount:
            raise PeerError(f"a second, different proposal for round {round.number}")
        if not round.missing:
            self._advance(now, place)

    def _advance(self, now: float, last: int) -> None:
        while True:
            current = self._current
            if current.step is not None and current.report is None:
                if current.missing:
                    return
                number, waited = current.number, now - current.began
                self.outbox.append((COORDINATOR, self._conclude(waited, last)))
                if (number - 1) % self._log_every == 0:
                    phase, sent = current.step.phase, current.sent
                    self._log_round(number, phase, sent, current.received, waited, self._epsilon)
            if self._next.step is None:
                return
            # Slow rounds are no reason to repeat messages, which would slow them further.
            self._retry = min(max(3 * (now - current.began), _FIRST_RETRY), self._longest_retry)
            self.alarm = now + self._retry
            self._begin(self._next.step, now, None)

    def _begin(self, step: Step, now: float, recalled: tuple[float, ...] | None) -> None:
        number, phase, state = step.round, step.phase, self._state
        if number == 1:
            config, copy = self._config, self._store.commit(self._private)
            if self._names:
                self._participant = Participant(config.node, self._private, config.seed, copy)
        state.begin(step)
        pull, sent = state.pull(self._config.node.role), recalled or ()
        if recalled is None:
            if self._participant is not None:
                sent = tuple(self._participant.propose(number, phase, pull, state.eta).tolist())
            if not sum(map(abs, sent)) <= wire.LARGEST:
                raise RunError(f"its proposals in round {number} are too large to send")
            # Written first: whatever happens next, this round can only ever carry these numbers.
            heard = self._current.received if number > 1 else ()
            self._store.append((wire.pack_step(step), sent, heard))
            for name, amount in zip(self._names, sent, strict=True):
                self._send(name, Proposal(self._run or "", number, amount))
        elif self._participant is not None:
            self._participant.recall(number, phase, pull, state.eta, np.array(recalled))
        if number <= len(self._schedule) and self._epsilon is not None:
            self._epsilon += self._schedule[number - 1]
        current = self._next
        current.step, current.sent, current.began = step, sent, now
        self._previous, self._current = self._current, current
        self._next = _Round(number + 1, len(self._names))

    def _conclude(self, waited: float, last: int) -> bytes:
        current, run = self._current, self._run or ""
        ends = np.array([current.sent, current.received])
        self._state.finish(*(ends[::-1] if self._config.node.role == "source" else ends))
        current.report = wire.encode(wire.Report(run, current.number, current.sent, waited, last))
        return current.report
