"""`dpot join`: make one party's folder from the public description, on that party's own terms."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.cli.parties import DecimalFlag, EncodingFlag, RedrawFlag
from dpot.deployment.organisations.agreement import Choices
from dpot.deployment.organisations.consent import Consent
from dpot.deployment.organisations.joining import Offer
from dpot.deployment.organisations.statement import Line, laid_out
from otnode.model.side import Unit


def join(
    public: Annotated[
        Path, typer.Argument(help="A scenario folder with no private value, and parties.csv.")
    ],
    folder: Annotated[Path, typer.Argument(help="Your own folder, with your key and your data.")],
    epsilon: Annotated[
        float | None, typer.Option(help="The most ε that you will spend on one run.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="The most ε that you will spend on all runs together.")
    ] = None,
    value_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="The public bounds on your values."),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="IP:PORT", help="Where to listen. Default: your address's port."),
    ] = None,
    period: options.PeriodFlag = None,
    unit: Annotated[
        Unit, typer.Option(help="What your ε protects. `person` does NOT hide your values.")
    ] = "value",
    sensitivity: Annotated[
        float | None, typer.Option(help="The most that one person moves your values, in all.")
    ] = None,
    nodes_per_person: Annotated[
        int | None, typer.Option(help="The most nodes whose data one person is in. Default: 1.")
    ] = None,
    periods_per_person: Annotated[
        int | None, typer.Option(help="The most periods that one person is in. Default: all.")
    ] = None,
    rows_per_person: Annotated[
        int | None, typer.Option(help="The most records of one person in a period. Default: 1.")
    ] = None,
    count_column: Annotated[
        str | None,
        typer.Option(metavar="HEADING", help="How many different people each record stands for."),
    ] = None,
    redraw: RedrawFlag = False,
    encoding: EncodingFlag = None,
    decimal: DecimalFlag = None,
) -> None:
    """Check the terms, and set up your own node or the coordinator."""
    person = sensitivity, nodes_per_person, periods_per_person, rows_per_person
    consent = Consent(epsilon, budget, value_range, unit, *person)
    offer = Offer(folder, Choices(public, consent, listen, period, encoding, decimal, count_column))
    warn([*offer.description.warnings, *offer.accept(redraw=redraw)])
    say(laid_out([*offer.lines(), Line("Next", f"dpot start {shlex.quote(str(folder))}")]))
