"""`dpot assemble`: make the public description from the parties' cards."""

from pathlib import Path
from typing import Annotated

import typer

from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.deployment.organisations.assembly import SETTINGS_FILE, assemble_tables
from dpot.deployment.organisations.description import read_description
from dpot.deployment.organisations.statement import Line, laid_out


def assemble(
    public: Annotated[
        Path, typer.Argument(help=f"A folder with every party's card, and {SETTINGS_FILE}.")
    ],
    period: options.PeriodFlag = None,
) -> None:
    """Write the public description beside the parties' cards, and check it."""
    periods = assemble_tables(public)
    description = read_description(public, period or (periods[-1] if periods else None))
    warn(description.warnings)
    network = description.network
    sources, targets = len(network.source_names), len(network.target_names)
    lines = [
        Line("Network", f"{sources:,} source(s), {targets:,} target(s), {network.edges:,} edge(s)")
    ]
    if (checked := network.sources.terms.period) is not None:
        lines.append(Line("Period", f"{checked}, which the check code is for"))
    lines.append(Line("Check", description.check_code))
    lines.append(Line("Next", f"send {public} to every party, for `dpot join`"))
    say(laid_out(lines))
