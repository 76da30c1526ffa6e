"""`dpot card`: make a party's key, and the public card that it sends to be assembled."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from coordinator.network.names import listed
from dpot.cli.console import say, warn
from dpot.cli.parties import DecimalFlag, EncodingFlag
from dpot.deployment.addresses import is_address
from dpot.deployment.organisations.cards import SUFFIX, Card, write_card
from dpot.deployment.organisations.own_table import TABLE, read_own_table
from dpot.deployment.organisations.statement import Line, laid_out
from otnode.link.keys import public_key
from otnode.model.errors import InputError
from otnode.model.side import Holds

_HELD = {
    Holds.NOTHING: "nothing: your table has no utility column, and your folder no records",
    Holds.NODE: "one value. The card says so, and holds nothing that depends on it",
    Holds.EDGE: "a value for each edge. The card says so, and holds nothing that depends on them",
}


def card(
    folder: Annotated[
        Path, typer.Argument(help=f"Your own folder, with your table {TABLE}.csv in it.")
    ],
    coordinator: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Be the coordinator, which is dialled there."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"Default: FOLDER{SUFFIX}, beside your folder."),
    ] = None,
    encoding: EncodingFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Make your key, and a public card from your own table."""
    table = read_own_table(folder, encoding, decimal)
    if out is not None and out.suffix != SUFFIX:
        raise InputError(f"--out must end in {SUFFIX}")
    if table is not None and coordinator is not None:
        raise InputError(f"{folder} is a node's folder. The coordinator needs one of its own")
    if table is not None:
        warn(table.notes)
        made = table.card(public_key(folder))
    elif coordinator is None:
        raise InputError(
            f"{folder / TABLE}.csv is missing. It is your own table, such as:",
            "  target,min,max,utility\n  Ashby clinic,50,400,9",
            "The coordinator has none, and gives --coordinator HOST:PORT",
        )
    elif is_address(coordinator):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        made = Card("coordinator", "", public_key(folder), coordinator, Holds.NOTHING)
    else:
        raise InputError("--coordinator must be a host and a port, as in 192.0.2.7:7000")
    # Not inside the folder, from which nothing should ever be sent.
    place = folder if folder.name not in ("", "..") else folder.resolve()
    out = out or place.with_name(place.name + SUFFIX)
    write_card(out, made)
    step = Line("Next", f"send {out} to whoever assembles the description. Keep {folder} secret")
    say(laid_out([*_lines(made), step]))


def _lines(made: Card) -> Iterator[Line]:
    yield Line(
        "Party", f"{made.role} {made.name}".strip() + f", at {made.address}" * bool(made.address)
    )
    if made.role != "coordinator":
        published = dict.fromkeys(column for entry in made.entries for column in entry.numbers)
        yield Line("Edges", listed(sorted(made.neighbours)) or "those that the others list")
        yield Line("Public", ", ".join(["name", "key", *published]))
        yield Line("Private", _HELD[made.holds])
