"""What commands print. A user's text must never act on a terminal."""

from collections.abc import Iterable

import typer

from otnode.disk.log import printable


def say(text: str, *, err: bool = False) -> None:
    typer.echo(printable(text), err=err)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", err=True)
