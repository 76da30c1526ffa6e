"""The real protocols of every node and of the coordinator, in this process, on a virtual clock."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import numpy as np

from coordinator.folder import CoordinatorConfig
from coordinator.process import Conductor
from coordinator.record.trace import Round
from dpot.checking.preparation import Prepared
from dpot.engines.options import RunOptions
from dpot.engines.provisioning import listeners, local_nodes
from dpot.engines.simulation.world import World
from otnode.disk.files import locked
from otnode.disk.log import Log
from otnode.link.conditions import Conditioned, Conditions
from otnode.link.wire import COORDINATOR, Stop
from otnode.process import Member
from otnode.service import log_stop


def run(prepared: Prepared, out: Path, options: RunOptions) -> None:
    network, out, world = prepared.network, out.resolve(), World()
    conditions = options.conditions or Conditions()
    # As long as real keys, so that the bytes that are counted are a real run's.
    keys = {name: f"{at:040}" for at, name in enumerate((COORDINATOR, *network.names))}
    addresses = dict.fromkeys(listeners(network), "simulated")
    parties: dict[str, Conditioned] = {}
    logs: dict[str, Log] = {}
    rounds: list[Round] = []
    open_log = partial(Log, clock=world.clock)

    def enter(name: str, seat: Member | Conductor, near: Conditions) -> None:
        party, logs[name] = seat.start(), seat.log
        parties[name] = Conditioned(name, party, seat, near)
        world.add(name, parties[name], seat.log)

    with locked(out), ExitStack() as stack:
        config = CoordinatorConfig(network, keys, addresses[COORDINATOR], deployed=False)
        conductor = Conductor(config, out, open_log, rounds.append)
        enter(COORDINATOR, stack.enter_context(closing(conductor)), conditions)
        ended = Stop("", 130, "it was interrupted")
        try:
            for node, private in local_nodes(prepared, options, keys, addresses, out):
                member = Member(node, private, Path(node.state), open_log(Path(node.log)))
                near = conditions.around(node.name, (COORDINATOR, *node.neighbours))
                enter(node.name, stack.enter_context(closing(member)), near)
            ended = _play(world, rounds, logs, options)
        finally:
            tally = conductor.protocol.tally
            tally.messages = sum(party.messages for party in parties.values())
            tally.bytes = sum(party.bytes for party in parties.values())
            stack.close()
            conductor.finish(ended)
            for name, log in logs.items():
                late = Stop("", 3, "the run ended without it")
                log_stop(log, ended if name == COORDINATOR else parties[name].ended or late)


def _play(world: World, rounds: list[Round], logs: dict[str, Log], options: RunOptions) -> Stop:
    """Until the coordinator has ended, and its last words have arrived."""
    coordinator = world.parties[COORDINATOR]
    while coordinator.ended is None or world.mail:
        with np.errstate(all="ignore"):
            while not rounds and (coordinator.ended is None or world.mail):
                name = world.step()
                if name and (ended := world.parties[name].ended):
                    log_stop(logs.pop(name), ended)
        # Outside the coordinator's turn, so that a script's own error reaches the script.
        for round in rounds:
            options.observe(round)
        rounds.clear()
    return coordinator.ended
