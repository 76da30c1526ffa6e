"""A node's side of the protocol, with no socket or clock: messages in, messages out.

Any message may be lost, repeated or late. The coordinator starts a round only when every node has
finished the last, so neighbours are never more than one round apart.
"""

from dataclasses import dataclass, field

import numpy as np

from otnode import wire
from otnode.consensus import Consensus, Step
from otnode.declaration import limit_to_json
from otnode.errors import DpotError, InputError, PeerError, RunError
from otnode.folder import NodeConfig
from otnode.log import Logger
from otnode.participant import Participant
from otnode.private import PrivateValues
from otnode.store import Store
from otnode.wire import COORDINATOR, Message, Proposal, Stop

_FIRST_RETRY = 0.2
_LONGEST_RETRY = 8.0


@dataclass(slots=True)
class _Round:
    number: int
    step: Step | None = None
    sent: tuple[float, ...] = ()
    received: dict[int, float] = field(default_factory=dict)
    began: float = 0.0
    report: wire.Report | None = None


class NodeProtocol:
    """Send what is in `outbox` after each call, call `wake` at `alarm`, and stop at `ended`."""

    def __init__(self, config: NodeConfig, private: PrivateValues, store: Store, log: Logger):
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: Stop | None = None
        self._config, self._private, self._store, self._log = config, private, store, log
        self._names = tuple(config.neighbours)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._state = Consensus(len(self._names))
        self._schedule = config.node.schedule(0)
        self._epsilon = limit_to_json(config.node.epsilon(0)) if not self._schedule else 0.0
        self._participant: Participant | None = None
        self._run: str | None = None
        self._previous, self._current, self._next = _Round(-1), _Round(0), _Round(1)
        self._heard: float | None = None
        self._retry = _FIRST_RETRY

    def receive(self, peer: str, message: Message, now: float) -> None:
        """Raises PeerError for a message that must be dropped."""
        if self.ended is not None:  # a node that has refused a run stays out of it
            return
        try:
            if peer == COORDINATOR:
                self._from_coordinator(message, now)
                self._heard = now
            elif type(message) is Proposal:
                self._from_neighbour(self._places[peer], message, now)
            else:
                raise PeerError(f"a neighbour may not send {type(message).__name__}")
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
        self._retry = min(2 * self._retry, _LONGEST_RETRY, timeout / 5)
        if self._run is None:
            self.outbox.append((COORDINATOR, wire.Hello(self._config.common_ground())))
            return
        current, missing = self._current, []
        for place, amount in enumerate(current.sent):
            ask = place not in current.received
            missing += [self._names[place]] * ask
            # A restarted source cannot reach a target until that target has spoken.
            if ask or self._config.node.role == "target":
                proposal = Proposal(self._run, current.number, amount, ask)
                self.outbox.append((self._names[place], proposal))
        seeded, spent = self._config.seed is not None, limit_to_json(self._store.spent)
        self.outbox.append((COORDINATOR, wire.Waiting(self._run, tuple(missing), seeded, spent)))

    def give_up(self, error: DpotError) -> None:
        self.ended = Stop(self._run or "", error.exit_status, str(error))
        self.outbox.append((COORDINATOR, self.ended))

    def _from_coordinator(self, message: Message, now: float) -> None:
        if type(message) is wire.Start and message.run == self._run:
            self._start(message.step, now)
        elif type(message) is wire.Welcome and self._run is None:
            self._join(message, now)
        elif type(message) is Stop and self._run in (None, message.run):
            self.ended = message
            self.outbox.append((COORDINATOR, Stop(message.run, 0, "")))
        elif type(message) is wire.OtherVersion and self._run is None:
            raise InputError(
                f"the coordinator speaks protocol version {message.version}, "
                f"and {self._config.name} speaks version {wire.VERSION}"
            )
        elif type(message) is not wire.Welcome or message.run != self._run:
            raise PeerError(f"a {type(message).__name__} that is not for this run")

    def _join(self, welcome: wire.Welcome, now: float) -> None:
        self._run = run = welcome.run
        self._current.began = now
        for packed, sent, received in self._store.join(run, welcome.begun):
            if self._current.number:
                self._current.received = dict(enumerate(received))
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

    def _from_neighbour(self, place: int, proposal: Proposal, now: float) -> None:
        if self._run is None:
            return  # this node will ask for it again once it has joined
        if proposal.run != self._run:
            raise PeerError("a proposal for another run")
        offset = proposal.round - self._previous.number
        if not 0 <= offset <= 2 or proposal.round < 1:
            raise PeerError(
                f"a proposal for round {proposal.round} in round {self._current.number}"
            )
        round = (self._previous, self._current, self._next)[offset]
        if proposal.ask and round.sent:
            answer = Proposal(self._run, round.number, round.sent[place])
            self.outbox.append((self._names[place], answer))
        if round.received.setdefault(place, proposal.amount) != proposal.amount:
            raise PeerError(f"a second, different proposal for round {proposal.round}")
        if len(round.received) == len(self._names):
            self._advance(now, place)

    def _advance(self, now: float, last: int) -> None:
        while True:
            current = self._current
            if current.number and current.report is None:
                if len(current.received) < len(self._names):
                    return
                self.outbox.append((COORDINATOR, self._conclude(now - current.began, last)))
                self._log_round(now - current.began)
            if self._next.step is None:
                return
            # Slow rounds are no reason to repeat messages, which would slow them further.
            usual = max(_FIRST_RETRY, 3 * (now - current.began))
            self._retry = min(usual, _LONGEST_RETRY, self._config.timeout / 5)
            self.alarm = now + self._retry
            self._begin(self._next.step, now, None)

    def _begin(self, step: Step, now: float, recalled: tuple[float, ...] | None) -> None:
        config, state = self._config, self._state
        if step.round == 1:
            copy = self._store.commit(self._private)
            if self._names:
                self._participant = Participant(config.node, self._private, config.seed, copy)
        state.begin(step)
        pull, sent = state.pull(config.node.role), recalled or ()
        if self._participant is not None and recalled is not None:
            self._participant.recall(step.round, step.phase, pull, state.eta, np.array(recalled))
        elif self._participant is not None:
            sent = tuple(
                self._participant.propose(step.round, step.phase, pull, state.eta).tolist()
            )
            if not sum(map(abs, sent)) <= wire.LARGEST:
                raise RunError(f"its proposals in round {step.round} are too large to send")
        if recalled is None:
            # Written first: whatever happens next, this round can only ever carry these numbers.
            self._store.append((wire.pack_step(step), sent, self._in_order(self._current)))
            run = self._run or ""
            self.outbox += [
                (name, Proposal(run, step.round, amount))
                for name, amount in zip(self._names, sent, strict=True)
            ]
        if step.round <= len(self._schedule) and self._epsilon is not None:
            self._epsilon += self._schedule[step.round - 1]
        self._previous, self._current, self._next = (
            self._current,
            self._next,
            _Round(step.round + 1),
        )
        self._current.step, self._current.sent, self._current.began = step, sent, now

    def _conclude(self, waited: float, last: int) -> wire.Report:
        current = self._current
        own, theirs = np.array(current.sent), np.array(self._in_order(current))
        if self._config.node.role == "target":
            self._state.finish(own, theirs)
        else:
            self._state.finish(theirs, own)
        current.report = wire.Report(self._run or "", current.number, current.sent, waited, last)
        return current.report

    def _in_order(self, round: _Round) -> list[float]:
        return [round.received[place] for place in range(len(round.sent))]

    def _log_round(self, waited: float) -> None:
        current = self._current
        if current.step is not None and (current.number - 1) % self._config.trace_every == 0:
            self._log(
                "round",
                round=current.number,
                phase=current.step.phase,
                sent=dict(zip(self._names, current.sent, strict=True)),
                received=dict(zip(self._names, self._in_order(current), strict=True)),
                waited=round(waited, 6),
                epsilon=self._epsilon,
            )
