"""The coordinator's process: conduct one run, and write its run folder."""

import os
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import msgpack

from coordinator.folder import CoordinatorConfig, read_config
from coordinator.network.description import fingerprint
from coordinator.network.feasibility import require_solvable
from coordinator.network.network import Network
from coordinator.protocol import CoordinatorProtocol, expected_declarations
from coordinator.record.archive import Archive, unfinished
from coordinator.record.results import COORDINATOR_LOG, LOGS, SUMMARY_FILE, read_summary
from coordinator.record.trace import Round
from coordinator.steering.negotiation import Outcome
from otnode.disk.files import locked
from otnode.disk.log import Echo, Log, Logger
from otnode.link.conditions import conditioned, read_conditions
from otnode.link.keys import secret_key
from otnode.link.loop import drive
from otnode.link.transport import Contact, Transport
from otnode.link.wire import COORDINATOR, LONGEST_BATCH, Stop
from otnode.service import log_stop, stop_for


class Conductor:
    """The coordinator's place in a run, whose folder is `out`."""

    def __init__(
        self,
        config: CoordinatorConfig,
        out: Path,
        open_log: Callable[[Path], Log],
        on_round: Callable[[Round], None] | None = None,
    ) -> None:
        self._config, self._out, self._on_round = config, out, on_round
        self.expected = expected_declarations(config.network, config.keys)
        # First, since it refuses a folder that holds another run, whose log must stay as it is.
        self._archive, self._started = self._open(), False
        self.log = open_log(out / LOGS / COORDINATOR_LOG)

    @property
    def round(self) -> int:
        return self.protocol.tally.rounds

    def start(self) -> CoordinatorProtocol:
        """Calling it again loses whatever a crash would."""
        if self._started:
            self.close()
            self._archive = self._open()
        network, self._started = self._config.network, True
        self.protocol = CoordinatorProtocol(network, self.expected, self._archive, self.log)
        self.protocol.on_round = self._on_round
        log_start(self.log, network, self._archive.run)  # a launcher takes it to mean ready
        return self.protocol

    def finish(self, ended: Stop) -> None:
        """Write the results."""
        if not self._config.deployed:  # a local node's ledger knows of no other run
            self.protocol.tally.spent.clear()
        outcome = self.protocol.outcome or Outcome("interrupted", ended.reason)
        self._archive.finish(outcome, self.protocol.tally)
        if outcome.status in ("converged", "not_converged") and ended.exit_status < 128:
            self._archive.retire()

    def close(self) -> None:
        self._archive.close()

    def _open(self) -> Archive:
        return Archive(self._out, self._config.network, durable=self._config.deployed)


def serve(folder: Path, out: Path | None, runs: Path | None, *, echo: Echo) -> Stop:
    """Writes to `out`, or else to a numbered folder under `runs`."""
    log = None
    try:
        config = read_config(folder)
        require_solvable(config.network)
        out = out or next_run(runs or folder / "runs", config.network)
        out.mkdir(parents=True, exist_ok=True)
        with locked(out), closing(Conductor(config, out, partial(Log, echo=echo))) as conductor:
            log = conductor.log
            ended = _conduct(folder, config, conductor)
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


def _conduct(folder: Path, config: CoordinatorConfig, conductor: Conductor) -> Stop:
    conditions = read_conditions(folder, deployed=config.deployed)
    party = conditioned(COORDINATOR, conductor.start(), conductor, conditions)
    peers = {name: Contact(key) for name, key in config.keys.items()}
    declared = conductor.expected.values()
    largest = 16_384 + 2 * max(len(msgpack.packb(entries)) for entries in declared)
    largest += 9 * LONGEST_BATCH * max(len(entries["neighbours"]) for entries in declared)
    secret, log = secret_key(folder), conductor.log
    transport = Transport(secret, config.listen, peers, largest, log, gated=config.deployed)
    with closing(transport):
        ended = drive(party, transport)
    conductor.finish(ended)
    return ended
