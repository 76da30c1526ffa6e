"""`dpot export`: a run as a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from dpot.cli import options
from dpot.cli.console import say, warn


def export(
    run: options.RunArgument,
    file: Annotated[Path, typer.Argument(help="The workbook to write, such as plan.xlsx.")],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file, even if it is not an export.")
    ] = False,
) -> None:
    """Write the plan, each node's totals and the privacy statement as a workbook."""
    from dpot.answers.finished import open_finished
    from dpot.answers.workbook import write_workbook  # openpyxl is slow to load

    finished = open_finished(run)
    write_workbook(finished, file, overwrite=overwrite)
    if finished.network.has_secrets and not finished.summary["private"]:
        warn(["this run is NOT private, so its plan can give private values away"])
    say(str(file))
