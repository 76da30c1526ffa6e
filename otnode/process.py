"""One node's process: read the folder, take part in one run, say why it stopped."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from otnode.allocation import deliver, withdraw
from otnode.disk.files import locked
from otnode.disk.log import Echo, Log, Logger
from otnode.link.conditions import conditioned, read_conditions
from otnode.link.keys import secret_key
from otnode.link.lookup import Lookout
from otnode.link.loop import Party, drive
from otnode.link.transport import Transport
from otnode.link.wire import COORDINATOR, Stop
from otnode.memory.folder import NodeConfig, read_config
from otnode.memory.store import Store
from otnode.memory.values import read_private
from otnode.model.errors import InputError
from otnode.model.side import Side, limit_to_json
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import PrivateValues
from otnode.protocol import NodeProtocol
from otnode.service import log_stop, stop_for


class Member:
    """A node's place in a run. Its ledger and journal are in `state`."""

    def __init__(self, config: NodeConfig, private: PrivateValues, state: Path, log: Log) -> None:
        self.config, self.log = config, log
        self._private, self._state, self._files = private, state, ExitStack()

    @property
    def round(self) -> int:
        return self.protocol.round

    def start(self) -> NodeProtocol:
        """Calling it again loses whatever a crash would."""
        self.close()
        config = self.config
        self._state.mkdir(parents=True, exist_ok=True)
        store = self._files.enter_context(closing(Store(self._state, config)))
        self.protocol = NodeProtocol(config, self._private, store, self.log)
        # Only now, so that no two times in the log bracket the reading and sampling.
        log_start(self.log, config.node, tuple(config.neighbours), config.seed is not None)
        return self.protocol

    def close(self) -> None:
        self._files.close()


def serve(folder: Path, *, echo: Echo) -> Stop:
    """Returns how the run ended for this node."""
    log = None
    try:
        withdraw(folder)
        config = read_config(folder)
        log = Log(folder / config.log, echo=echo)
        ended = _take_part(folder, config, log, echo)
    except Exception as error:
        ended = stop_for(error)
    log_stop(log, ended)
    return ended


def log_start(log: Logger, node: Side, neighbours: tuple[str, ...], seeded: bool) -> None:
    mechanism = mechanism_of(node.terms.mechanism)
    log(
        "start",
        node=node.names[0],
        role=node.role,
        pid=os.getpid(),
        neighbours=neighbours,
        mechanism=mechanism.name,
        epsilon_for_run=limit_to_json(node.epsilon(0)),
        **({"caveat": mechanism.caveat} if mechanism.caveat else {}),
        **({"warning": "seeded: this run is NOT private"} if seeded else {}),
    )


def _look_up_peers(party: Party, transport: Transport, config: NodeConfig) -> Stop | None:
    """Why the node must stay out of the run, if it must."""
    # Sooner than the coordinator, which could only say that this node stayed away. Where absent
    # nodes are dropped, a neighbour's name may be gone with it, which is no reason to refuse.
    needed = (COORDINATOR,) if config.drops else (COORDINATOR, *config.neighbours)
    ended = drive(Lookout(transport, needed, 0.8 * config.timeout), transport)
    if ended.exit_status == InputError.exit_status:
        party.give_up(InputError(ended.reason))
        transport.send(party.outbox)
    return ended if ended.exit_status else None


def _take_part(folder: Path, config: NodeConfig, log: Log, echo: Echo) -> Stop:
    private, state = read_private(folder, config), folder / config.state
    state.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Two copies of a node would each draw their own noise for the same round.
        stack.enter_context(locked(state))
        stack.enter_context(np.errstate(all="ignore"))
        member = stack.enter_context(closing(Member(config, private, state, log)))
        conditions = read_conditions(folder, deployed=config.deployed)
        party = conditioned(config.name, member.start(), member, conditions)
        peers = {COORDINATOR: config.coordinator, **config.neighbours}
        largest = 16_384 + 32 * len(config.neighbours)
        secret = secret_key(folder)
        transport = Transport(secret, config.listen, peers, largest, log, gated=config.deployed)
        stack.enter_context(closing(transport))
        if config.deployed and (refusal := _look_up_peers(party, transport, config)):
            return refusal
        ended = drive(party, transport)
        deliver(folder, config, member.protocol.node, member.protocol.plan, echo)
        return ended
