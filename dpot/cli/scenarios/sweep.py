"""`dpot sweep`: how much utility each level of privacy, or of fairness, keeps."""

import math
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.reading import load
from dpot.sweep.design import MOST_SEEDS, Design, Parameter, design
from dpot.sweep.folder import PLOT_FILE, TRIALS_FILE, Table, default_folder, opened
from dpot.sweep.trial import Runner, Trial
from otnode.model.errors import InputError, RunError

_AGAIN = "Repeat the command to go on from there."


def sweep(
    scenario: options.ScenarioArgument,
    epsilon: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Total ε, as in 1,2,4. Default: a range of them."),
    ] = None,
    beta: Annotated[str | None, typer.Option(metavar="LIST", help="β of each round.")] = None,
    eta: Annotated[str | None, typer.Option(metavar="LIST", help="ADMM's η.")] = None,
    fairness: Annotated[
        str | None, typer.Option(metavar="LIST", help="ω, as in 0,1,10: what evenness costs.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, max=MOST_SEEDS, help="Trials for each value.")] = 10,
    keep: Annotated[float, typer.Option(help="The share of the utility to keep.")] = 0.95,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Default: this sweep's own, in runs/.")
    ] = None,
    mechanism: options.MechanismFlag = None,
    rounds: options.RoundsFlag = None,
    tolerance: options.ToleranceFlag = None,
    period: options.PeriodFlag = None,
    engine: Annotated[
        Literal["inline", "ray"], typer.Option(help="This machine's cores, or a Ray cluster.")
    ] = "inline",
    jobs: Annotated[
        int | None, typer.Option(min=1, help="How many of this machine's cores. Default: all.")
    ] = None,
) -> None:
    """Find the smallest ε that keeps most of the utility. The results are NOT private.

    Give several values to one of --epsilon, --beta, --eta and --fairness. A single value is held
    fixed. Repeat the command to go on after an interruption, or to add values or seeds.
    """
    if not 0 < keep < 1:
        raise InputError("--keep must lie between 0 and 1, as in 0.95")
    given: dict[Parameter, str | None] = {
        "beta": beta,
        "epsilon": epsilon,
        "eta": eta,
        "fairness": fairness,
    }
    lists = {name: _values(name, text) for name, text in given.items() if text is not None}
    planned = design(
        load(scenario, period=period),
        lists,
        {"mechanism": mechanism, "rounds": rounds, "tolerance": tolerance, "period": period},
        seeds,
    )
    warn(planned.warnings)
    out = out or default_folder(planned)
    with ExitStack() as stack:
        runner: Runner
        if engine == "ray":
            from dpot.engines.ray.cluster import connected

            stack.enter_context(connected())
            from dpot.sweep.cluster import on_cluster

            runner = on_cluster
        else:
            from dpot.sweep.pool import on_cores

            runner = partial(on_cores, jobs=jobs)
        table = stack.enter_context(opened(out, planned))
        _fill(table, planned, runner, out)
        _conclude(table, planned, keep, out)


def _values(name: str, text: str) -> list[float]:
    try:
        values = sorted({float(part) + 0.0 for part in text.split(",")})
    except ValueError:
        values = [math.nan]
    if name == "fairness":
        if not all(0 <= value < math.inf for value in values):
            raise InputError("--fairness: give numbers from 0 up with commas between, as in 0,1,10")
    elif not all(0 < value < math.inf for value in values):
        raise InputError(f"--{name}: give numbers above 0 with commas between, as in 0.5,1,2")
    return values


def _fill(table: Table, planned: Design, runner: Runner, out: Path) -> None:
    every = planned.trials()

    def missing() -> list[tuple[float, int]]:
        return [key for key in every if key not in table.trials]

    def kept() -> str:
        return f"{out} holds {len(every) - len(missing()):,} of the {len(every):,} trials."

    wanted = missing()
    if len(wanted) < len(every):
        say(kept(), err=True)
    try:
        with closing(runner(planned, wanted)) as trials:
            _record(table, trials, len(every) - len(wanted), len(every))
    except KeyboardInterrupt:
        say(f"Interrupted. {kept()} {_AGAIN}", err=True)
        raise typer.Exit(130) from None
    except RunError as error:
        raise RunError(f"{error}\n{kept()} {_AGAIN}") from None
    table.tidy()


def _record(table: Table, trials: Iterator[Trial], done: int, total: int) -> None:
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("trials", total=total, completed=done)
        for trial in trials:
            table.add(trial)
            bar.advance(task)


def _conclude(table: Table, planned: Design, keep: float, out: Path) -> None:
    from dpot.sweep.answer import NOT_PRIVATE
    from dpot.sweep.plot import plot
    from dpot.sweep.points import points_of
    from dpot.sweep.report import describe

    points = points_of(planned, table.trials, table.yardstick)
    plot(out / PLOT_FILE, planned, points, table.yardstick, keep)
    typer.echo(describe(planned, points, table.yardstick, keep))
    typer.echo(f"\n{textwrap.fill(NOT_PRIVATE, 96)}")
    say(f"Files in {out}: {TRIALS_FILE}, {PLOT_FILE}")
    if all(point.no_plan == len(point.trials) for point in points):
        raise RunError("no trial gave a plan")
