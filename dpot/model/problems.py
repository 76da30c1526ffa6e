"""Word a problem that many rows may share."""

from collections.abc import Callable, Sequence

import numpy as np

from dpot.model.scenario import Nodes, Origin
from otnode.model.groups import Flags, Ints

SHOWN = 25
"""Rows listed for one cause. A wrong column would otherwise print a million lines."""


def at_rows(
    origin: Origin, rows: Sequence[int] | Ints, cause: str | Callable[[int], str]
) -> list[str]:
    """One line for each row, with its file and line."""
    lines = [
        f"{origin.of(row)}: {cause if isinstance(cause, str) else cause(row)}"
        for row in map(int, rows[:SHOWN])
    ]
    if len(rows) > SHOWN:
        lines[-1] += f" (and {len(rows) - SHOWN:,} more like it)"
    return lines


def at_nodes(nodes: Nodes, bad: Flags, cause: str) -> list[str]:
    rows = np.flatnonzero(bad)
    return at_rows(nodes.origin, rows, lambda row: f"{quoted(nodes.names[row])}: {cause}")


def quoted(text: str) -> str:
    """Text from a file, with its padding and control characters made visible."""
    return repr(text if len(text) <= 80 else text[:77] + "...")
