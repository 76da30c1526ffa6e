"""`dpot check`: every problem of a scenario, or else how it was understood."""

from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.reading.review import review


def check(scenario: options.ScenarioArgument, period: options.PeriodFlag = None) -> None:
    """List every problem in a scenario, or show how it is understood. Nothing is run."""
    account, warnings = review(scenario, period)
    say("\n".join(account))
    warn(warnings)
