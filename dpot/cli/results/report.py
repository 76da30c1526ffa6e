"""`dpot report`: a run as one HTML page."""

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
) -> None:
    """Write a run as one self-contained HTML page, and print its path."""
    from dpot.report import write_report  # matplotlib would slow every other command's start

    path, banner = write_report(run, None if scenario is None else load(scenario))
    if banner.kind != "public":
        typer.echo(f"warning: {banner.title}. {banner.text}", err=True)
    say(str(path))
