"""`dpot watch`: follow a run as it goes."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from coordinator.record.wording import describe_run
from dpot.answers.following import Follower
from dpot.answers.screen import follow
from dpot.cli.console import say
from otnode.model.errors import InputError, RunError


def watch(
    run: Annotated[
        Path, typer.Argument(help="A run's folder, a deployment's, or a coordinator's.")
    ],
    next_run: Annotated[
        bool, typer.Option("--next", help="If the latest run has ended, wait for another.")
    ] = False,
) -> None:
    """Follow a run until it ends: its progress, who is awaited, and restarts.

    Exit status, as the run's: 0 a plan, 2 bad input, 3 the run failed. Ctrl-C leaves it running.
    """
    follower = Follower(run, fresh=next_run)
    try:
        follow(follower, Console(highlight=False))
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
    summary, network, folder = follower.summary, follower.network, follower.folder
    assert summary is not None and network is not None and folder is not None
    if summary["status"] != "converged":
        kind = InputError if summary["status"] == "refused" else RunError
        raise kind(f"{summary['reason']}\nThere is no plan. Logs and trace: {folder}")
    say(describe_run(summary, network, folder))
