"""The compose file's one-shot services: `setup` before the nodes start, `result` beside them."""

import time
from pathlib import Path

from coordinator.folder import COORDINATOR_FILE, read_config
from coordinator.network.network import Network
from coordinator.process import numbered_runs
from coordinator.record.archive import STATE
from coordinator.record.results import COORDINATOR_LOG, LOGS, SUMMARY_FILE, log_files, read_summary
from coordinator.record.wording import describe_run
from dpot.checking import check
from dpot.deployment.containers.compose import container_addresses
from dpot.deployment.containers.excerpts import Excerpt
from dpot.deployment.containers.sharing import give, lend, reclaim
from dpot.deployment.site.folders import write_folders
from dpot.deployment.site.register import (
    COORDINATOR_FOLDER,
    NODES,
    REGISTER_FILE,
    RUNS,
    node_folders,
)
from dpot.model.builtin import paper
from dpot.results.logs import LogReader
from otnode.disk.files import reading_json, write_json
from otnode.memory.folder import NodeConfig
from otnode.model.errors import InputError, RunError

FORMAT = 1
LAUNCH_FILE = "launch.json"
_POLL = 0.5
_LAST_WORDS = 5.0
"""How long after the coordinator the nodes may take to log that they have stopped."""
_EXITS = 2.0
"""How long compose may take to say that the others have exited, so that the result comes last."""
_PATIENCE = 30.0
"""How much longer than the run's own timeout the coordinator may be silent."""


def set_up_paper(folder: Path, owner: int) -> None:
    """A deployment that is already there stays as it is."""
    if not (folder / COORDINATOR_FOLDER / COORDINATOR_FILE).exists():
        prepared = check(paper()).prepared
        write_folders(folder, prepared, container_addresses(prepared.network), None)
        give(owner, folder, folder / REGISTER_FILE)


def set_up(folder: Path, owner: int) -> None:
    read_config(folder / COORDINATOR_FOLDER)
    (folder / RUNS).mkdir(exist_ok=True)
    write_json(folder / LAUNCH_FILE, {"format": FORMAT, "time": time.time()})
    give(owner, folder / LAUNCH_FILE)
    _hand_over(folder, owner)


def await_result(folder: Path, owner: int) -> str:
    """Gather the nodes' logs until the run ends. Returns its summary, or raises its error."""
    network = read_config(folder / COORDINATOR_FOLDER).network
    with reading_json(folder / LAUNCH_FILE, FORMAT) as content:
        launched = float(content["time"])
    try:
        run, run_id = _await_start(folder, network, launched)
        reclaim(run, owner)  # now too, in case this service is killed
        homes, copies = node_folders(folder, network), log_files(run, network)
        excerpts = [
            Excerpt(folder / homes[name] / NodeConfig.log, copy, run_id, launched)
            for name, copy in copies.items()
        ]
        give(owner, *copies.values())
        _await_end(run, network, launched, excerpts)
        time.sleep(_EXITS)
    finally:
        _hand_over(folder, owner)
    return _described(run, network)


def _hand_over(folder: Path, owner: int) -> None:
    lend(folder / NODES, owner)
    lend(folder / COORDINATOR_FOLDER, owner)
    reclaim(folder / RUNS, owner)


def _await_start(folder: Path, network: Network, launched: float) -> tuple[Path, str]:
    """The folder and id of the run that a coordinator has begun or taken up since the launch."""
    deadline = time.monotonic() + network.options.timeout + _PATIENCE
    while time.monotonic() < deadline:
        for run in numbered_runs(folder / RUNS)[-1:]:
            for _, entry in LogReader("", run / LOGS / COORDINATOR_LOG).new_entries():
                if entry["event"] == "start" and entry["time"] >= launched:
                    return run, entry["run"]
        time.sleep(_POLL)
    raise RunError("the coordinator began no run: see `docker compose logs coordinator`")


def _await_end(run: Path, network: Network, launched: float, excerpts: list[Excerpt]) -> None:
    log, allowed = run / LOGS / COORDINATOR_LOG, network.options.timeout + _PATIENCE
    reader, ended = LogReader("", log), False
    sizes, deadline = None, 0.0
    while True:
        for _, entry in reader.new_entries():
            # After a signal (128 and up) the coordinator may be started again.
            stops = entry["event"] == "stop" and entry["exit_status"] < 128
            ended = stops and entry["time"] >= launched
        for excerpt in excerpts:
            excerpt.catch_up()
        # The log may skip rounds, but the journal grows with each.
        if sizes != (sizes := (ended, _size(log), sum(map(_size, (run / STATE).glob("*"))))):
            deadline = time.monotonic() + (_LAST_WORDS if ended else allowed)
        late = time.monotonic() > deadline
        if ended and (late or all(excerpt.stopped for excerpt in excerpts)):
            return
        if late:
            raise RunError(f"the coordinator stayed away for {allowed:g} s\n{_no_plan(run)}")
        time.sleep(_POLL)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _described(run: Path, network: Network) -> str:
    if not (run / SUMMARY_FILE).exists():
        raise RunError(f"see `docker compose logs coordinator`\n{_no_plan(run)}")
    summary = read_summary(run)
    if summary["status"] == "converged":
        return describe_run(summary, network, run)
    kind = InputError if summary["status"] == "refused" else RunError
    more = " Start it again to take the run up." * (summary["status"] == "failed")
    raise kind(f"{summary['reason']}\n{_no_plan(run)}{more}")


def _no_plan(run: Path) -> str:
    return f"There is no plan. Logs and trace: {run}."
