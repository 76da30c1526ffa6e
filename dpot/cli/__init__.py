"""The `dpot` command. Each subcommand is the function of its name, in the module of its name."""

import os
import signal
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from pkgutil import iter_modules
from typing import Annotated

import typer

from otnode.disk.log import printable
from otnode.link.loop import explained
from otnode.model.errors import DpotError
from otnode.service import spell_out_unknown_characters

_FOLDERS = ("scenarios", "results", "parties")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, and so private values
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"dpot {version('dpot')}")
        raise typer.Exit


@app.callback()
def _dpot(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Allocate scarce resources without anyone revealing what a delivery is worth to them.

    Start with `dpot run paper`, or `dpot new FOLDER`.
    """


for _folder in _FOLDERS:
    for _name in (found.name for found in iter_modules([str(Path(__file__).with_name(_folder))])):
        app.command(_name)(getattr(import_module(f"dpot.cli.{_folder}.{_name}"), _name))


def main() -> None:
    spell_out_unknown_characters()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="dpot")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DpotError, OSError) as error:
        reason = explained(error)
        for line in str(reason).splitlines():
            typer.echo(printable(f"error: {line}"), err=True)
        sys.exit(reason.exit_status)
