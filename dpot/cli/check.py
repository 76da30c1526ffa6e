"""`dpot check`: every problem of a scenario, or how it was understood."""

from dpot import validation
from dpot.reading import load


def check(scenario: str) -> None:
    """List every problem in a scenario, without running it."""
    validation.check(load(scenario))
