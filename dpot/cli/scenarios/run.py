"""`dpot run`: negotiate a plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Unpack

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from coordinator.network.shortage import remaining
from coordinator.record.wording import describe_run, row
from dpot.checking import check
from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.engines import processes
from dpot.engines.options import RunOptions
from dpot.engines.running import as_begun, execute
from dpot.engines.simulation.conditions import under_conditions
from dpot.engines.simulation.lying import describe_lies
from dpot.model.settings import Overrides
from dpot.reading import load
from dpot.results.evaluation import evaluate
from dpot.results.naming import folder_stem, new_folder
from dpot.results.planner import PLANNER_EDGES, Planner
from dpot.results.summary import describe_utility
from otnode.model.errors import InputError, RunError

_BYTES_AN_EDGE = 16
_LARGE_TRACE_EDGES = 50_000


@options.with_setting_flags
def run(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="The run folder. Default: a new one in runs/."),
    ] = None,
    seed: options.SeedFlag = None,
    engine: options.EngineFlag = "processes",
    conditions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Slow links, lost messages, nodes that leave or lie."),
    ] = None,
    ledger: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Keep the nodes' charges and releases between runs."),
    ] = None,
    redraw: Annotated[
        bool, typer.Option("--redraw", help="Have every node in the ledger draw, and pay, again.")
    ] = False,
    compare: Annotated[
        bool | None,
        typer.Option(help=f"Ask the central planner too. Default: up to {PLANNER_EDGES:,} edges."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Take up the run in --out.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the run in --out.")
    ] = False,
    **settings: Unpack[Overrides],
) -> None:
    """Have the nodes negotiate a plan. Exit status: 0 a plan, 2 bad input, 3 the run failed."""
    loaded = load(scenario, period=settings.get("period")).with_settings(**settings)
    checked = check(loaded)
    prepared = as_begun(checked.prepared, out) if resume and out else checked.prepared
    network, warnings = prepared.network, checked.warnings
    if network.edges > _LARGE_TRACE_EDGES and loaded.settings.trace_every is None:
        size = network.edges * _BYTES_AN_EDGE / 1e6
        warnings.append(f"the trace will grow by {size:.1f} MB a round; --trace-every thins it")
    warn(warnings)
    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the interrupted run")
    how = RunOptions(
        engine,
        seed,
        resume,
        overwrite,
        ledger=ledger,
        redraw=redraw,
        warn=lambda text: warn([text]),
    )
    if conditions is not None:
        how = under_conditions(how, conditions, network)
    out = out or new_folder(folder_stem(loaded.name, "run"))
    try:
        with _progress_bar(network.noisy_rounds) as progress:
            result = execute(prepared, out, replace(how, progress=progress))
    except KeyboardInterrupt:
        say(f"Interrupted.{_how_to_resume(out)}", err=True)
        raise typer.Exit(130) from None
    if result.status != "converged":
        kind = InputError if result.status == "refused" else RunError
        more = _how_to_resume(out) if result.status == "failed" else ""
        raise kind(f"{result.summary['reason']}\nThere is no plan. Logs and trace: {out}.{more}")
    say(describe_run(result.summary, network, out))
    try:
        compare = network.edges <= PLANNER_EDGES if compare is None else compare
        plan = result.in_public_order().plan
        # The yardsticks are held to the nodes that stayed, as the plan was.
        stayed = replace(prepared, network=remaining(network, result.summary["absent"]))
        found = evaluate(out, Planner.of(stayed), plan, compare=compare)
    except (RunError, OSError) as error:  # the plan stands without its yardstick
        say(f"warning: the plan was not evaluated: {error}", err=True)
    else:
        say(describe_utility(found, network, out))
        if compare and result.summary["absent"]:
            say(row("", "The central planner too had only the nodes that stayed."))
    if how.misstates:
        say(describe_lies(out))


def _how_to_resume(out: Path) -> str:
    return (
        f" To go on, repeat the command with: --out {out} --resume"
        if processes.can_resume(out)
        else ""
    )


@contextmanager
def _progress_bar(noisy_rounds: int) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        tasks = (
            bar.add_task("starting", total=noisy_rounds or None),
            bar.add_task("", total=None, visible=False),
        )

        def show(round: int) -> None:
            if 0 < round <= noisy_rounds:
                bar.update(
                    tasks[0], completed=round, description=f"noisy round {round} of {noisy_rounds}"
                )
            elif round:  # how many more it will take is not known
                bar.update(tasks[0], visible=False)
                verb = "settling" if noisy_rounds else "negotiating"
                bar.update(tasks[1], visible=True, description=f"{verb}, round {round}")

        yield show
