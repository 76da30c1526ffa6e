"""`dpot report`: a run as one HTML page."""

from pathlib import Path
from typing import Annotated

import typer

from dpot.cli import options
from dpot.cli.console import say
from dpot.reading import load


def report(
    run: options.RunArgument,
    scenario: Annotated[
        str | None,
        typer.Option(
            help="The run's scenario, to add true utility and the central planner's plan. "
            "That report is NOT private."
        ),
    ] = None,
    since: Annotated[
        Path | None,
        typer.Option(metavar="EARLIER_RUN", help="Show what changed from this earlier run."),
    ] = None,
) -> None:
    """Write a run as one self-contained HTML page, and print its path."""
    from dpot.report import write_report  # matplotlib would slow every other command's start
    from dpot.report.study.facts import gather

    truth = None if scenario is None else load(scenario, period=gather(run).period)
    path, banner = write_report(run, truth, since)
    if banner.kind in ("weak", "private"):
        typer.echo(f"warning: {banner.title}. {banner.text}", err=True)
    say(str(path))
