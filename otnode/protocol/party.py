"""A node's dealings with the coordinator: joining a run, staying in touch, and hearing its end."""

import numpy as np

from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.declaration import is_later
from otnode.link.wire import COORDINATOR, Message, Stop
from otnode.memory.folder import NodeConfig
from otnode.memory.store import Store
from otnode.model.errors import DpotError, InputError, PeerError, RunError
from otnode.model.groups import Floats
from otnode.model.side import limit_to_json
from otnode.privacy.private import PrivateValues
from otnode.protocol.pace import Pace
from otnode.protocol.proposing import Proposing, narrowed
from otnode.protocol.rounds import Rounds

_FAREWELLS = 3
"""A node that has left cannot be asked again, and the coordinator would wait for it."""


class NodeProtocol:
    """Send what is in `outbox` after each call, call `wake` at `alarm`, and stop at `ended`.

    Then `plan` holds the final amounts on its edges, if there are any and the coordinator told
    them, and `node` the bounds that they were planned within.
    """

    def __init__(self, config: NodeConfig, private: PrivateValues, store: Store, log: Log):
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: Stop | None = None
        self.plan: Floats | None = None
        self.node = config.node
        self._config, self._private, self._store, self._log = config, private, store, log
        self._pace = Pace(config.timeout)
        self._rounds: Rounds | None = None
        self._run, self._revision = "", 1
        self._heard: float | None = None
        store.prepare(private)  # so that no message's time shows how long a draw took

    @property
    def round(self) -> int:
        """The last in which it has proposed."""
        return 0 if self._rounds is None else self._rounds.round

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Raises PeerError for a message that must be dropped."""
        if self.ended is not None:  # a node that has refused a run stays out of it
            return
        message, rounds = wire.decode(data), self._rounds
        try:
            if peer == COORDINATOR:
                self._from_coordinator(message, now)
                self._heard = now
            elif type(message) is not wire.Proposal:
                raise PeerError(f"a neighbour may not send {type(message).__name__}")
            elif rounds is not None:  # otherwise it is sent again once this node has joined
                if message.run != self._run:
                    raise PeerError("a proposal for another run")
                losses = rounds.losses
                rounds.hear(peer, message, now)
                if rounds.losses > losses and self._revision > 1 and not self._pace.lossy:
                    self._check_in(rounds)
        except DpotError as error:
            self.give_up(error)
        if rounds is not None and rounds.moved == now:
            self._pace.moved(now, rounds.quickest)
            self.alarm = self._pace.alarm

    def wake(self, now: float) -> None:
        """Repeat whatever may have been lost, and show the coordinator a sign of life."""
        self._heard = now if self._heard is None else self._heard
        config, rounds = self._config, self._rounds
        if now - self._heard > config.timeout:
            late = ": the run may have ended without this node" if config.drops else ""
            self.give_up(RunError(f"the coordinator has been away for {config.timeout:g} s{late}"))
            return
        stuck = self._pace.stuck(now)
        self._pace.in_touch(now)
        self.alarm = self._pace.alarm
        if rounds is None:
            self._tell(wire.Hello(config.common_ground() | {"revision": wire.REVISION}))
            return
        if stuck:
            rounds.ask_again()
            if self._revision == 1:  # a later coordinator says when that is needed
                rounds.remind()
        self._check_in(rounds)

    def _check_in(self, rounds: Rounds) -> None:
        seeded, spent = self._config.seed is not None, limit_to_json(self._store.spent)
        later = () if self._revision == 1 else (self._revision, rounds.round, rounds.losses)
        self._tell(wire.Waiting(self._run, rounds.missing(), seeded, spent, *later))

    def give_up(self, error: DpotError) -> None:
        self.ended = Stop(self._run, error.exit_status, str(error))
        self._tell(self.ended)

    def _tell(self, message: Message) -> None:
        self.outbox.append((COORDINATOR, wire.encode(message)))

    def _from_coordinator(self, message: Message, now: float) -> None:
        rounds = self._rounds
        if isinstance(message, wire.OtherVersion) and rounds is None:
            raise InputError(
                f"the coordinator speaks protocol version {message.version}, "
                f"and {self._config.name} speaks version {wire.VERSION}"
            )
        if rounds is not None and getattr(message, "run", None) != self._run:
            raise PeerError(f"a {type(message).__name__} that is not for this run")
        if type(message) is wire.Start and rounds is not None:
            rounds.start(message, now)
            self._pace.in_touch(now)
        elif type(message) is wire.Welcome:
            if message.lossy:
                self._pace.expect_loss(now)
                self.alarm = self._pace.alarm
            if rounds is None:
                self._join(message, now)
        elif type(message) is wire.Finish and len(message.amounts) == len(self.node.public):
            if self._config.drops:  # otherwise it has not agreed to any other bounds
                self.node = narrowed(self.node, message.narrowing)
            self.plan = np.array(message.amounts)
            self._leave(Stop(message.run, 0, wire.AGREED))
        elif type(message) is Stop:
            self._leave(message)
        else:
            raise PeerError(f"a {type(message).__name__} that is not for this run")

    def _join(self, welcome: wire.Welcome, now: float) -> None:
        config, store = self._config, self._store
        self._run, self._revision = welcome.run, min(max(welcome.revision, 1), wire.REVISION)
        if self._revision == 1 and is_later(config.common_ground()):
            raise InputError(
                f"the coordinator runs dpot 0.1.0, which does not know all of {config.name}'s "
                "terms. The coordinator must upgrade"
            )
        proposing = Proposing(config, self._private, store)
        self._rounds = Rounds(config, welcome, proposing, self.outbox, self._log)
        self._rounds.recall(store.join(welcome.run, welcome.begun), now)
        details = {"epsilon_all_runs": limit_to_json(store.spent)} if config.deployed else {}
        self._log("joined", run=welcome.run, rounds_recalled=self.round, **details)
        self._pace.allow(welcome.patience)
        self._pace.hurry(now)
        self._heard = now
        self.wake(now)

    def _leave(self, stop: Stop) -> None:
        self.ended, rounds = stop, self._rounds
        farewell: Message = Stop(stop.run, 0, "")
        if rounds is not None and self._revision > 1:
            farewell = wire.Farewell(stop.run, rounds.messages, rounds.bytes)
        for _ in range(1 if stop.exit_status else _FAREWELLS):
            self._tell(farewell)
