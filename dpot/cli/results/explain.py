"""`dpot explain`: why a node gets or sends what it does."""

from typing import Annotated

import typer

from dpot.cli import options
from dpot.cli.console import say


def explain(
    run: options.RunArgument,
    node: Annotated[str, typer.Argument(help="A source's or a target's name.")],
) -> None:
    """Say which bound holds a node, and what one more unit would change. Public values only."""
    from dpot.answers.explanation import explanation, find_node  # scipy is slow to load
    from dpot.answers.finished import open_finished

    finished = open_finished(run)
    say(explanation(finished, find_node(finished, node)))
