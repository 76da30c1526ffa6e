"""`dpot start`: take part in one run, on the terms that the party has agreed to."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from coordinator.cli import conduct
from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.cli.parties import RedrawFlag
from dpot.deployment.organisations.agreement import read_agreement
from dpot.deployment.organisations.joining import Offer
from dpot.deployment.organisations.statement import Line, laid_out
from otnode.allocation import withdraw
from otnode.model.errors import InputError
from otnode.process import serve
from otnode.service import leave

_WEEKLY = ("Party", "Period", "Budget", "Check")


def start(
    folder: Annotated[Path, typer.Argument(help="Your own folder, which has joined before.")],
    period: options.PeriodFlag = None,
    description: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="The public description. Default: where it last was."),
    ] = None,
    redraw: RedrawFlag = False,
) -> None:
    """Read your data and the description again, and run. It asks only if the terms changed."""
    choices, agreed = read_agreement(folder)
    withdraw(folder)
    choices = replace(
        choices, public=description or choices.public, period=period or choices.period
    )
    offer = Offer(folder, choices)
    if set(offer.terms) != set(agreed):
        _ask(offer, agreed)
    warn([*offer.description.warnings, *offer.accept(redraw=redraw)])
    timeout = offer.description.network.options.timeout
    waiting = Line("Waiting", f"up to {timeout:g} s for the other parties")
    say(laid_out([*(line for line in offer.lines() if line.label in _WEEKLY), waiting]))
    if offer.config is None:
        leave("error", conduct(folder, None, None, echo=False), False)
    leave("error", serve(folder, echo=False), False)


def _ask(offer: Offer, agreed: list[str]) -> None:
    before, now = set(agreed), set(offer.terms)
    changes = [Line("Was", term) for term in agreed if term not in now]
    changes += [Line("Now", term) for term in offer.terms if term not in before]
    say(laid_out(offer.lines()) + "\n\nThe terms have changed since you agreed to them.")
    say(laid_out(changes))
    try:
        accepted = typer.confirm("Once the parties have compared the check code: do you agree?")
    except typer.Abort:  # nobody is there to answer
        accepted = False
    if not accepted:
        raise InputError("the new terms are not agreed. Answer y, or accept them with `dpot join`")
