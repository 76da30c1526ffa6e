"""`dpot check`: every problem of a scenario, or else how it was understood."""

from typing import Annotated

import typer

from dpot.cli.console import say, warn
from dpot.reading.review import review


def check(
    scenario: Annotated[
        str, typer.Argument(help="A folder, a workbook, a matrix of costs, or 'paper'.")
    ],
) -> None:
    """List every problem in a scenario, or show how it is understood. Nothing is run."""
    account, warnings = review(scenario)
    say("\n".join(account))
    warn(warnings)
