"""The coordinator's process: conduct one run, and write its run folder."""

import os
from contextlib import closing
from pathlib import Path

import msgpack

from coordinator.folder import CoordinatorConfig, read_config
from coordinator.network.description import fingerprint
from coordinator.network.feasibility import require_solvable
from coordinator.network.network import Network
from coordinator.protocol import CoordinatorProtocol, expected_declarations
from coordinator.record.archive import Archive, unfinished
from coordinator.record.results import COORDINATOR_LOG, LOGS, SUMMARY_FILE, read_summary
from coordinator.steering.negotiation import Outcome
from otnode.disk.files import locked
from otnode.disk.log import Log, Logger
from otnode.link.keys import secret_key
from otnode.link.loop import drive
from otnode.link.transport import Contact, Transport
from otnode.link.wire import Stop
from otnode.service import log_stop, stop_for


def serve(folder: Path, out: Path | None, runs: Path | None, *, echo: bool) -> Stop:
    """Writes to `out`, or else to a numbered folder under `runs`."""
    log = None
    try:
        config = read_config(folder)
        require_solvable(config.network)
        out = out or next_run(runs or folder / "runs", config.network)
        out.mkdir(parents=True, exist_ok=True)
        with locked(out), closing(Archive(out, config.network, durable=config.deployed)) as archive:
            log = Log(out / LOGS / COORDINATOR_LOG, echo=echo)
            log_start(log, config.network, archive.run)
            ended = _conduct(folder, config, archive, log)
    except Exception as error:
        ended = stop_for(error)
    log_stop(log, ended)
    return ended


def log_start(log: Logger, network: Network, run: str) -> None:
    nodes, mechanism = len(network.names), network.mechanism.name
    log("start", run=run, pid=os.getpid(), nodes=nodes, edges=network.edges, mechanism=mechanism)


def numbered_runs(runs: Path) -> list[Path]:
    """Oldest first."""
    found = [path for path in runs.glob("[0-9]*") if path.name.isdecimal()]
    return sorted(found, key=lambda path: int(path.name))


def next_run(runs: Path, network: Network) -> Path:
    """The latest run if it can be taken up, which spends no more privacy. Otherwise a new one."""
    earlier = numbered_runs(runs)
    if not earlier:
        return runs / "001"
    latest, header = earlier[-1], unfinished(earlier[-1])
    refused = (latest / SUMMARY_FILE).exists() and read_summary(latest)["status"] == "refused"
    if header is not None and header["network"] == fingerprint(network) and not refused:
        return latest
    return runs / f"{int(latest.name) + 1:03}"


def _conduct(folder: Path, config: CoordinatorConfig, archive: Archive, log: Logger) -> Stop:
    expected = expected_declarations(config.network, config.keys)
    protocol = CoordinatorProtocol(config.network, expected, archive, log)
    peers = {name: Contact(key) for name, key in config.keys.items()}
    largest = 16_384 + 2 * max(len(msgpack.packb(entries)) for entries in expected.values())
    with closing(Transport(secret_key(folder), config.listen, peers, largest, log)) as transport:
        ended = drive(protocol, transport)
    if not config.deployed:  # a local node's ledger knows of no other run
        protocol.tally.spent.clear()
    outcome = protocol.outcome or Outcome("interrupted", ended.reason)
    archive.finish(outcome, protocol.tally)
    if outcome.status in ("converged", "not_converged") and ended.exit_status < 128:
        archive.retire()
    return ended
