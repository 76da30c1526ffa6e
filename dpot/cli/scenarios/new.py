"""`dpot new`: a scenario to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dpot.cli.console import say
from dpot.reading.starters import starter
from dpot.reading.writing import write_folder
from otnode.model.side import Unit


def new(
    folder: Annotated[Path, typer.Argument(help="Where to write it: a new or empty folder.")],
    unit: Annotated[
        Unit,
        typer.Option(help="person: hide who is in the records. value: hide each node's value."),
    ] = "value",
) -> None:
    """Write a small private scenario to edit. It runs as it is."""
    files = starter(unit)
    write_folder(folder, files)
    # A bare "paper" means the built-in scenario.
    argument = shlex.quote("./paper" if str(folder) == "paper" else str(folder))
    say(f"Wrote {', '.join(files)} in {folder}\nNext: dpot run {argument}")
    if unit == "value":
        say("This hides each node's whole value. To hide each person instead: --unit person")
