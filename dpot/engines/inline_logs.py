"""The logs that the nodes of an inline run would have kept, written from its trace."""

import math
from contextlib import closing
from itertools import islice
from pathlib import Path

from coordinator import process as coordinator_process
from coordinator.network.network import Network
from coordinator.record.results import COORDINATOR_LOG, LOGS, Tally, log_files
from coordinator.record.trace import TRACE_FILE, read_rounds
from coordinator.steering.negotiation import Outcome
from otnode.disk.log import Log
from otnode.model.side import limit_to_json
from otnode.process import log_start

MOST_NODES = 5_000
MOST_PROPOSALS = 200_000
"""Past these, logs are left out or thinned: they would take longer than the run."""


def write_logs(folder: Path, network: Network, outcome: Outcome, tally: Tally) -> None:
    traced = math.ceil(tally.rounds / network.options.trace_every)
    stride = max(1, math.ceil(traced * network.edges / MOST_PROPOSALS))
    too_many = len(network.names) > MOST_NODES or network.edges > MOST_PROPOSALS
    with closing(Log(folder / LOGS / COORDINATOR_LOG)) as log:
        coordinator_process.log_start(log, network, tally.run)
        if too_many or stride > 1:
            kept = "no logs" if too_many else f"one traced round in {stride} in their logs"
            log("note", text=f"the nodes of this large inline run keep {kept}: see the trace")
        log("stop", exit_status=outcome.exit_status, why=outcome.reason)
    if too_many:
        return
    rounds = list(islice(read_rounds(folder / TRACE_FILE), 0, None, stride))
    paths = log_files(folder, network)
    for side, node in network.nodes():
        neighbours, edges = network.neighbours(side, node), network.edges_of(side, node)
        schedule = side.schedule(node)
        with closing(Log(paths[side.names[node]])) as log:
            log_start(log, side.only(node), neighbours, tally.seeded)
            log_round = log.rounds(neighbours)
            for round in rounds:
                pair = round.source[edges].tolist(), round.target[edges].tolist()
                sent, received = pair if side.role == "source" else pair[::-1]
                spent = math.fsum(schedule[: round.step.round]) or side.epsilon(node)
                step = round.step
                log_round(step.round, step.phase, sent, received, 0.0, limit_to_json(spent))
            log("stop", exit_status=outcome.exit_status, why=outcome.reason)
