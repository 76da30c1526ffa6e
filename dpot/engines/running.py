"""Run a scenario: the front door."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from coordinator.network.description import NETWORK_FILE, fingerprint, write_network
from coordinator.record.accounting import account
from coordinator.record.archive import STATE, new_run_id, unfinished
from coordinator.record.results import LOGS, PLAN_FILE, SUMMARY_FILE, read_summary, summarise
from coordinator.record.trace import TRACE_FILE, Round
from dpot.checking import check
from dpot.checking.preparation import Prepared, prepare
from dpot.engines import inline, ledgers, processes
from dpot.engines.beginning import forget_beginning, resumed_charge, write_beginning
from dpot.engines.capacity import require_room
from dpot.engines.options import Engine as Engine
from dpot.engines.options import RunOptions
from dpot.engines.ray import launch as ray
from dpot.engines.ray.cluster import connected
from dpot.engines.simulation import launch as simulated
from dpot.engines.simulation.conditions import under_conditions
from dpot.engines.simulation.lying import as_stated, report_lies
from dpot.model.scenario import Scenario
from dpot.model.settings import Overrides
from dpot.results.private_folder import PRIVATE, write_order
from dpot.results.result import Result, TracedRound, open_run
from otnode.disk.files import is_empty, locked, write_json
from otnode.link.loop import explained
from otnode.model.errors import InputError
from otnode.privacy.output.solving import require_solvable

_ENGINES: dict[Engine, Callable[[Prepared, Path, RunOptions], None]] = {
    "processes": processes.run,
    "inline": inline.conduct,
    "simulated": simulated.run,
    "ray": ray.run,
}
_RESUMABLE = ("processes", "simulated")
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
    conditions: str | os.PathLike[str] | None = None,
    on_round: Callable[[TracedRound], object] | None = None,
    ledger: str | os.PathLike[str] | None = None,
    redraw: bool = False,
    **settings: Unpack[Overrides],
) -> Result:
    """Have the nodes negotiate the plan that maximises total utility within every node's bounds.

    `settings` override the scenario's, as the command's flags do. With no `out` folder, no file is
    kept. A `seed` makes the run repeatable, and NOT private. `resume` takes up the interrupted run
    in `out`, and `overwrite` replaces the run there. `conditions` is a file of network conditions.
    `on_round` is shown each round's proposals, as `Result.trace` gives them. `ledger` is a folder
    that keeps the nodes' charges and releases between runs, and with `redraw` they all draw this
    period's again. Bad or infeasible input raises InputError.
    """
    checked = check(scenario.with_settings(**settings))
    for warning in checked.warnings:
        warnings.warn(warning, stacklevel=2)
    folder = None if out is None else Path(out)
    prepared = as_begun(checked.prepared, folder) if resume and folder else checked.prepared
    options = RunOptions(engine, None if seed is None else int(seed), resume, overwrite)
    options = replace(
        options,
        ledger=None if ledger is None else Path(ledger),
        redraw=redraw,
        warn=partial(warnings.warn, stacklevel=2),
    )
    if conditions is not None:
        options = under_conditions(options, Path(conditions), prepared.network)
    if on_round is not None:
        options = replace(options, on_round=_as_traced(on_round, prepared))
    return execute(prepared, folder, options)


def _as_traced(
    on_round: Callable[[TracedRound], object], prepared: Prepared
) -> Callable[[Round], None]:
    """The script gets copies, in the scenario's order, so it cannot change the run."""
    rows = np.arange(prepared.network.edges) if prepared.order is None else prepared.order.edges

    def show(round: Round) -> None:
        step = round.step
        on_round(TracedRound(step.round, step.phase, round.target[rows], round.source[rows]))

    return show


def as_begun(prepared: Prepared, out: Path) -> Prepared:
    """For a run that is taken up again. Release 0.1.0 began every run in the order of its rows."""
    began = (unfinished(out) or {}).get("network")
    if began == fingerprint(prepared.network):
        return prepared
    return prepare(prepared.typed, as_typed=True)


def execute(prepared: Prepared, out: Path | None, options: RunOptions) -> Result:
    _require_possible(options, out)
    if prepared.network.mechanism.noisy:  # once it has begun, no node may refuse for its values
        for side in prepared.network.sides:
            require_solvable(side, prepared.private[side.role])
    try:
        with ledgers.opened(prepared, options) as ledger:
            if out is not None:
                return _in_folder(prepared, out, options, ledger)
            if options.engine == "inline":
                return _in_memory(prepared, options, ledger)
            with tempfile.TemporaryDirectory(prefix="dpot-run-") as scratch:
                result = _in_folder(prepared, Path(scratch), options, ledger)
    except OSError as error:
        raise explained(error) from None
    result.folder = None
    return result


def _in_memory(prepared: Prepared, options: RunOptions, ledger: ledgers.Ledgers | None) -> Result:
    if ledger is not None:
        ledger.admit(charge := new_run_id())
        prepared = ledger.charge(charge)
    network = prepared.network
    outcome, tally = inline.negotiate(prepared, options.seed, options.observe)
    tally.spent = {} if ledger is None else ledger.spent()
    summary = partial(summarise, network, outcome, tally)
    return Result(
        network, outcome.status, tally.rounds, outcome.plan, summary, None, prepared.order
    )


def _in_folder(
    prepared: Prepared, out: Path, options: RunOptions, ledger: ledgers.Ledgers | None
) -> Result:
    network, engine = prepared.network, options.engine
    stated = as_stated(prepared, options.misstates)
    if engine == "processes":
        require_room(network)
    # Whatever can refuse does so before an earlier run in the folder is touched.
    charge = _resumable(out, stated, options) if options.resume else new_run_id()
    if ledger is not None:
        ledger.admit(charge)
    with connected() if engine == "ray" else nullcontext():
        try:
            _claim(out, options)
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}") from None
        write_network(out, network)  # which marks it as a run folder
        if prepared.order is not None:
            write_order(out, prepared.order)
        if engine in _RESUMABLE and not options.resume:
            write_beginning(out, stated, options, charge)
        try:
            paid = stated if ledger is None else ledger.charge(charge)
            _ENGINES[engine](paid, out, options)
        finally:
            if ledger is not None and (out / SUMMARY_FILE).exists():
                summary = read_summary(out)
                totals = account(network, summary["seeded"], ledger.spent())
                write_json(out / SUMMARY_FILE, summary | totals)
    if not processes.can_resume(out):
        forget_beginning(out)
    result = open_run(out)
    if options.misstates and result.status == "converged":
        report_lies(out, prepared, options, result.summary["absent"])
    return result


def _resumable(out: Path, prepared: Prepared, options: RunOptions) -> str:
    """Returns the id of the run's charge."""
    if not processes.can_resume(out):
        raise InputError(f"{out} holds no interrupted run that can be resumed")
    if (unfinished(out) or {}).get("network") != fingerprint(prepared.network):
        raise InputError(f"{out} was started with another scenario or other flags")
    return resumed_charge(out, prepared, options)


def _require_possible(options: RunOptions, out: Path | None) -> None:
    engine = options.engine
    if engine not in tuple(_ENGINES):
        raise InputError(f"engine must be one of {', '.join(_ENGINES)}")
    local = engine in _RESUMABLE
    if options.resume and (out is None or options.overwrite or not local):
        raise InputError(
            "resuming needs the run folder, the processes or simulated engine, and no overwriting"
        )
    if options.redraw and (options.ledger is None or options.resume):
        raise InputError("a redraw needs --ledger, and a new run. With no ledger every run draws")
    if options.misstates and options.ledger is not None:
        raise InputError("a run in which a node misstates is an experiment: give it no ledger")
    if options.conditions is not None and not local:
        raise InputError(
            f"conditions do not act on the {engine} engine. "
            "Use `--engine simulated` or `--engine processes`"
        )
    if options.misstates and options.ledger is not None:
        raise InputError("`misstates` is for a trial, whose lies must not enter a ledger")
    if engine in ("processes", "ray") and not _can_fork():
        raise InputError(
            f"the {engine} engine forks its nodes, which this system cannot do. "
            "Use `--engine inline` or `--engine simulated`, which give the same plan"
        )


def _can_fork() -> bool:
    try:
        import resource  # noqa: F401
    except ImportError:
        return False
    return hasattr(os, "fork")


def _claim(out: Path, options: RunOptions) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        if options.resume:
            (out / SUMMARY_FILE).unlink(missing_ok=True)
        elif is_empty(out):
            return
        elif not (out / NETWORK_FILE).exists():
            raise InputError(f"{out} is not empty, and is not a run folder: choose another")
        elif not options.overwrite:
            more = ", or --resume to take it up" if processes.can_resume(out) else ""
            raise InputError(f"{out} holds an earlier run. Use --overwrite to replace it{more}")
        else:  # whatever else the user has put there stays
            for path in (out / name for name in _RUN_ENTRIES):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
