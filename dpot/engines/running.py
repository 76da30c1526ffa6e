"""Run a scenario: the front door."""

import os
import shutil
import tempfile
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Literal, Unpack, get_args

from coordinator.network.description import NETWORK_FILE, fingerprint, write_network
from coordinator.record.archive import STATE, unfinished
from coordinator.record.results import LOGS, PLAN_FILE, SUMMARY_FILE, summarise
from coordinator.record.trace import TRACE_FILE
from dpot.checking import check
from dpot.checking.preparation import Prepared, prepare
from dpot.engines import inline, processes
from dpot.engines.capacity import require_room
from dpot.engines.ray import launch as ray
from dpot.engines.ray.cluster import connected
from dpot.engines.supervision import Progress
from dpot.model.scenario import Scenario
from dpot.model.settings import Overrides
from dpot.results.private_folder import PRIVATE, write_order
from dpot.results.result import Result, open_run
from otnode.disk.files import locked
from otnode.link.loop import explained
from otnode.model.errors import InputError

Engine = Literal["processes", "inline", "ray"]

_RUN_ENTRIES = (
    SUMMARY_FILE,
    PLAN_FILE,
    TRACE_FILE,
    LOGS,
    STATE,
    PRIVATE,
    "report",
    "audit.json",
    NETWORK_FILE,
)


def run(
    scenario: Scenario,
    *,
    out: str | os.PathLike[str] | None = None,
    engine: Engine = "processes",
    seed: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **settings: Unpack[Overrides],
) -> Result:
    """Have the nodes negotiate the plan that maximises total utility within every node's bounds.

    `settings` override the scenario's, as the command's flags do. With no `out` folder, no file is
    kept. A `seed` makes the run repeatable, and NOT private. `resume` takes up the interrupted run
    in `out`, and `overwrite` replaces the run there. Bad or infeasible input raises InputError.
    """
    checked = check(scenario.with_settings(**settings))
    for warning in checked.warnings:
        warnings.warn(warning, stacklevel=2)
    folder = None if out is None else Path(out)
    prepared = as_begun(checked.prepared, folder) if resume and folder else checked.prepared
    return execute(prepared, folder, engine, seed, resume, overwrite, lambda _: None)


def as_begun(prepared: Prepared, out: Path) -> Prepared:
    """For a run that is taken up again. Release 0.1.0 began every run in the order of its rows."""
    began = (unfinished(out) or {}).get("network")
    if began == fingerprint(prepared.network):
        return prepared
    return prepare(prepared.typed, as_typed=True)


def execute(
    prepared: Prepared,
    out: Path | None,
    engine: Engine,
    seed: int | None,
    resume: bool,
    overwrite: bool,
    progress: Progress,
) -> Result:
    network = prepared.network
    if engine not in get_args(Engine):
        raise InputError(f"engine must be one of {', '.join(get_args(Engine))}")
    if resume and (out is None or overwrite or engine != "processes"):
        raise InputError("resuming needs the run folder, the processes engine, and no overwriting")
    seed = None if seed is None else int(seed)
    if engine == "inline" and out is None:
        outcome, tally = inline.negotiate(prepared, seed, lambda round: progress(round.step.round))
        return Result(
            network, outcome.status, tally.rounds, outcome.plan,
            lambda: summarise(network, outcome, tally), None, prepared.order,
        )  # fmt: skip
    if out is None:
        with tempfile.TemporaryDirectory(prefix="dpot-run-") as scratch:
            result = execute(prepared, Path(scratch), engine, seed, False, False, progress)
        result.folder = None
        return result
    if engine == "processes":
        require_room(network)
    start = {"processes": processes.run, "inline": inline.run, "ray": ray.run}[engine]
    # Whatever can refuse does so before an earlier run in the folder is touched.
    with connected() if engine == "ray" else nullcontext():
        try:
            _claim(out, prepared, resume, overwrite)
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}") from None
        try:
            write_network(out, network)  # which marks it as a run folder
            if prepared.order is not None:
                write_order(out, prepared.order)
            start(prepared, out, seed, progress)
        except OSError as error:
            raise explained(error) from None
    return open_run(out)


def _claim(out: Path, prepared: Prepared, resume: bool, overwrite: bool) -> None:
    if resume and not processes.can_resume(out):
        raise InputError(f"{out} holds no interrupted run that can be resumed")
    out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        if resume:
            if (unfinished(out) or {}).get("network") != fingerprint(prepared.network):
                raise InputError(f"{out} was started with another scenario or other flags")
            (out / SUMMARY_FILE).unlink(missing_ok=True)
        elif not any(out.iterdir()):
            return
        elif not (out / NETWORK_FILE).exists():
            raise InputError(f"{out} is not empty, and is not a run folder: choose another")
        elif not overwrite:
            more = ", or --resume to take it up" if processes.can_resume(out) else ""
            raise InputError(f"{out} holds an earlier run. Use --overwrite to replace it{more}")
        else:  # whatever else the user has put there stays
            for path in (out / name for name in _RUN_ENTRIES):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
