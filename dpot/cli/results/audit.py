"""`dpot audit`: play the eavesdropper on a run, and test its mechanism."""

from typing import Annotated

import typer

from dpot.audit import audit_run
from dpot.audit.wording import describe
from dpot.cli import options
from dpot.cli.console import say
from dpot.reading import load
from otnode.model.errors import RunError


def audit(
    run: options.RunArgument,
    scenario: Annotated[
        str | None,
        typer.Option(help="The run's scenario, to score the estimates against the true values."),
    ] = None,
) -> None:
    """Estimate private values from a run's trace, and measure a lower bound on its ε.

    Exit status: 0 the claim stands, 2 bad input, 3 the claim is refuted.
    """
    found = audit_run(run, None if scenario is None else load(scenario))
    say(describe(found))
    if found.refuted:
        raise RunError("the mechanism leaks more than it claims: do not rely on this run's ε")
