"""One node's process: read the folder, take part in one run, say why it stopped."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from otnode.disk.files import locked
from otnode.disk.log import Log, Logger
from otnode.link.keys import secret_key
from otnode.link.loop import drive
from otnode.link.transport import Transport
from otnode.link.wire import COORDINATOR, Stop
from otnode.memory.folder import NodeConfig, read_config
from otnode.memory.store import Store
from otnode.memory.values import read_private
from otnode.model.side import Side, limit_to_json
from otnode.privacy.mechanisms import mechanism_of
from otnode.protocol import NodeProtocol
from otnode.service import log_stop, stop_for


def serve(folder: Path, *, echo: bool) -> Stop:
    """Returns how the run ended for this node."""
    log = None
    try:
        config = read_config(folder)
        log = Log(folder / config.log, echo=echo)
        log_start(log, config.node, tuple(config.neighbours), config.seed is not None)
        ended = _take_part(folder, config, log)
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


def _take_part(folder: Path, config: NodeConfig, log: Log) -> Stop:
    private, state = read_private(folder, config), folder / config.state
    state.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Two copies of a node would each draw their own noise for the same round.
        stack.enter_context(locked(state))
        stack.enter_context(np.errstate(all="ignore"))
        store = stack.enter_context(closing(Store(state, config)))
        peers = {COORDINATOR: config.coordinator, **config.neighbours}
        largest = 16_384 + 24 * len(config.neighbours)
        transport = Transport(secret_key(folder), config.listen, peers, largest, log)
        stack.enter_context(closing(transport))
        return drive(NodeProtocol(config, private, store, log), transport)
