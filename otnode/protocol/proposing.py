"""A node's numbers, round after round: worked out, written down, and read back after a restart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from otnode.link import wire
from otnode.link.wire import Narrowing
from otnode.memory.folder import NodeConfig
from otnode.memory.store import Store
from otnode.model.errors import PeerError, RunError
from otnode.model.side import Routes, Side, limit_to_json
from otnode.participant import Participant
from otnode.privacy.private import PrivateValues
from otnode.step.consensus import Consensus, Step

Amounts = tuple[float, ...]


def narrowed(node: Side, narrowing: Narrowing | None) -> Side:
    """One node, within the bounds that others' absence leaves it."""
    if narrowing is None:
        return node
    edges = len(node.public)
    if max(narrowing.closed, default=-1) >= edges or not 0 <= narrowing.minimum <= node.maximum[0]:
        raise PeerError("bounds that do not fit this node")
    limits = np.array(node.routes or [np.zeros(edges), np.full(edges, np.inf)])
    limits[:, list(narrowing.closed)] = 0
    return replace(node, minimum=np.array([narrowing.minimum]), routes=Routes(*limits).if_any())


class Proposing:
    """A record in the journal is a round's step, its proposals, what was heard that they depend on,
    and any narrowing. `epsilon` is what the rounds so far have spent."""

    def __init__(self, config: NodeConfig, private: PrivateValues, store: Store) -> None:
        self._config, self._private, self._store = config, private, store
        self._role, self._state = config.node.role, Consensus(len(config.neighbours))
        self._schedule = config.node.schedule(0)
        self.epsilon = limit_to_json(config.node.epsilon(0)) if not self._schedule else 0.0
        self._participant: Participant | None = None
        self._narrowing: Narrowing | None = None
        self._sent: Amounts | None = None

    def answers(self, step: Step) -> bool:
        """Whether it must hear this round's proposals before it makes its own."""
        return step.turns > 0 and self._role == "source"

    def propose(self, step: Step, narrowing: Narrowing | None, heard: Sequence[float]) -> Amounts:
        """`heard` is from this round if the node answers, and otherwise from the last."""
        if (step.afresh or self._sent is None) and not self.answers(step):
            heard = ()
        participant, drawn = self._enter(step, narrowing, heard), ()
        if participant is not None:
            pull, eta = self._state.pull(self._role), self._state.eta
            drawn = tuple(participant.propose(step.round, step.phase, pull, eta).tolist())
        if not sum(map(abs, drawn)) <= wire.LARGEST:
            raise RunError(f"its proposals in round {step.round} are too large to send")
        # Written first: whatever happens next, this round can only ever carry these numbers.
        more = () if narrowing is None else (narrowing,)
        self._store.append((wire.pack_step(step), drawn, heard, *more))
        return self._leave(step, drawn, heard)

    def recall(self, record: tuple[Any, ...]) -> tuple[Step, Narrowing | None, Amounts, Amounts]:
        """A round's step and narrowing, what was sent, and what was heard before that."""
        packed, drawn, heard, *more = record
        step, narrowing = wire.unpack_step(packed), wire.unpack_narrowing(next(iter(more), None))
        if (participant := self._enter(step, narrowing, heard)) is not None:
            pull, eta = self._state.pull(self._role), self._state.eta
            participant.recall(step.round, step.phase, pull, eta, np.array(drawn))
        return step, narrowing, self._leave(step, drawn, heard), heard

    def _enter(
        self, step: Step, narrowing: Narrowing | None, heard: Sequence[float]
    ) -> Participant | None:
        config, state = self._config, self._state
        if self._sent is None:
            copy = self._store.commit(self._private)
            if config.neighbours:
                self._participant = Participant(config.node, self._private, config.seed, copy)
        elif self._sent and not step.afresh:
            ends = np.array([self._sent, heard])
            state.finish(*(ends[::-1] if self._role == "source" else ends))
        if narrowing != self._narrowing and self._participant is not None:
            self._participant.narrow(narrowed(config.node, narrowing))
        self._narrowing = narrowing
        state.begin(step)
        if self.answers(step):
            state.offer(np.array(heard))
        return self._participant

    def _leave(self, step: Step, sent: Amounts, heard: Sequence[float]) -> Amounts:
        if self._narrowing is not None:  # noise falls on closed edges too, and goes nowhere
            closed = set(self._narrowing.closed)
            sent = tuple(0.0 if place in closed else amount for place, amount in enumerate(sent))
        if step.round <= len(self._schedule) and self.epsilon is not None:
            self.epsilon += self._schedule[step.round - 1]
        self._sent = sent
        if self.answers(step):
            self._state.finish(np.array(heard), np.array(sent))
            self._sent = ()
        return sent
