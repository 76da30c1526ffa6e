"""`dpot logs`: read or follow the logs of a run."""

import difflib
import json
import math
import re
from pathlib import Path
from typing import Annotated

import typer

from coordinator.network.description import read_network
from coordinator.network.names import listed
from dpot.results.logs import COORDINATOR_LABEL, entries, log_paths
from dpot.results.result import find_run
from otnode.disk.log import printable, readable
from otnode.memory.folder import NODE_FILE, read_config
from otnode.model.errors import InputError


def logs(
    run: Annotated[
        Path,
        typer.Argument(help="A run folder, a deployment for its latest run, or a node's folder."),
    ],
    node: Annotated[
        str | None, typer.Argument(help="A node's name, or 'coordinator'. Default: all, by time.")
    ] = None,
    round: Annotated[
        str | None, typer.Option(metavar="K|A-B", help="Only this round, or these rounds.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Go on until the run ends.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object to a line.")] = False,
) -> None:
    """Show what the nodes logged. Times are in UTC."""
    if (run / NODE_FILE).is_file():
        config = read_config(run)
        folder, paths, node = None, {config.name: run / config.log}, node or config.name
    else:
        folder = find_run(run)
        paths = log_paths(folder, read_network(folder))
    if node is not None:
        paths = _chosen(paths, node)
        if not follow and not any(path.exists() for path in paths.values()):
            raise InputError(f"{folder or run} holds no log of {node}")
    first, last = _rounds(round)
    width = min(24, max(map(len, paths)))
    for name, entry in entries(folder, paths, follow=follow):
        if round is not None and not first <= entry.get("round", -1) <= last:
            continue
        if as_json:
            typer.echo(json.dumps({"log": name, **entry}))
        else:
            typer.echo(("" if node else f"{printable(name):{width}}  ") + readable(entry))


def _chosen(paths: dict[str, Path], node: str) -> dict[str, Path]:
    if node in paths:
        return {node: paths[node]}
    if by_file := {name: path for name, path in paths.items() if path.stem == node}:
        return by_file
    names = [name for name in paths if name != COORDINATOR_LABEL]
    near = [name for name in names if name.startswith(f"{node} (")]
    near = near or difflib.get_close_matches(node, names)
    raise InputError(f"no node is named {node}. Try {listed(near or names)}")


def _rounds(text: str | None) -> tuple[float, float]:
    if text is None:
        return 0, math.inf
    if (match := re.fullmatch(r"([0-9]{1,9})(-([0-9]{0,9}))?", text)) is None:
        raise InputError(f"--round {text}: give a round, such as 12, or rounds, such as 10-20")
    first = int(match[1])
    return first, int(match[3]) if match[3] else math.inf if match[2] else first
