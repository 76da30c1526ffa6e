"""A table's cells as edges between known nodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Edges, Nodes
from dpot.model.spelling import as_seen, suggestion
from dpot.reading.columns.cells import Cells
from dpot.reading.columns.numbers import is_no_route, looks_numeric
from dpot.reading.files.findings import Findings
from dpot.reading.tables.nodes import filled, first_of
from dpot.reading.tables.synonyms import EDGE_VALUES
from otnode.model.groups import Ints

_SUGGESTED_FROM = 2_000


def edges_from(cells: Cells, sources: Nodes, targets: Nodes, findings: Findings) -> Edges:
    """An edge with an unknown end is reported and left out."""
    source = indices(cells, "source", sources, findings)
    target = indices(cells, "target", targets, findings)
    if any(costs := cells.columns.get("cost", ())) and not all(costs):
        blank = [row for row, cost in enumerate(costs) if not cost]
        cause = "a blank cost counts as 0. To forbid a route, leave its row out"
        findings.notes += first_of(cells.origin, blank, cause)
    kept = (source >= 0) & (target >= 0)
    lines = cells.lines if kept.all() else np.array(cells.lines)[kept].tolist()
    low, high = (
        filled(cells.numbers(column, findings), blank)[kept] if column in cells.columns else None
        for column, blank in (("min", 0), ("max", np.inf))
    )
    dated = cells.dated
    return Edges(
        source=source[kept],
        target=target[kept],
        cost=filled(cells.numbers("cost", findings), 0)[kept],
        utility=filled(cells.numbers("utility", findings), 0)[kept],
        source_utility=cells.numbers("source_utility", findings)[kept],
        target_utility=cells.numbers("target_utility", findings)[kept],
        origin=replace(cells.origin, lines=lines),
        minimum=low,
        maximum=high,
        dated=None if dated is None else dated[kept],
    )


def without_closed(cells: Cells, findings: Findings) -> Cells:
    """Leave out the rows of a list whose only value is a mark for no route."""
    values = [cells.columns[column] for column in EDGE_VALUES if column in cells.columns]
    public = [cells.columns.get(column, ()) for column in EDGE_VALUES[:2]]
    marks = {cell for column in public for cell in set(column) if is_no_route(cell)}
    if not marks:
        return cells
    blank = {"", *marks}
    closed = [any(row) and blank.issuperset(row) for row in zip(*values, strict=True)]
    rows = np.flatnonzero(closed)
    findings.notes += first_of(cells.origin, rows, "a mark in place of a number: no route")
    return cells.only(np.flatnonzero(np.logical_not(closed)).tolist())


def indices(cells: Cells, column: str, nodes: Nodes, findings: Findings) -> Ints:
    """The node that each cell names, or -1."""
    names, index = cells.columns[column], {name: row for row, name in enumerate(nodes.names)}
    if strangers := set(names).difference(index):
        index |= _lookalikes(strangers, nodes.names)
    found = np.fromiter(map(index.get, names, repeat(-1)), np.int64, len(names))
    # Each unknown name once, at its first row.
    rows = sorted({names[row]: row for row in np.flatnonzero(found < 0)[::-1].tolist()}.values())
    simplest = {_simplest(name): name for name in nodes.names} if rows else {}
    private = "source_utility" in cells.columns or "target_utility" in cells.columns

    def cause(row: int) -> str:
        if not names[row]:
            return f"the {column} is blank"
        same = simplest.get(_simplest(names[row]))
        hint = f". Did you mean {quoted(same)}?" if same else ""
        hint = hint or suggestion(names[row], nodes.names[:_SUGGESTED_FROM])
        # In a row with a cell missing, a private value can land where a name should be.
        name = "is a number that" if private and looks_numeric(names[row]) else quoted(names[row])
        return f"the {column} {name} is not in {nodes.origin.file}{hint}"

    findings.problems += at_rows(cells.origin, rows, cause)
    return found


def with_bounds(nodes: Nodes, margin: Cells, bounds: Nodes, findings: Findings) -> Nodes:
    """Give a table's nodes the `bounds` that were read from a matrix's `margin`."""
    rows = indices(margin, "name", nodes, findings)
    rows, low, high = rows[rows >= 0], bounds.minimum[rows >= 0], bounds.maximum[rows >= 0]
    minimum, maximum = nodes.minimum.copy(), nodes.maximum.copy()
    differ = np.zeros(len(rows), dtype=np.bool_)
    for own, given, blank in ((minimum, low, 0), (maximum, high, np.inf)):
        differ |= (own[rows] != blank) & (given != blank) & (own[rows] != given)
        own[rows] = np.where(given == blank, own[rows], given)
    cause = f"these bounds differ from those in {margin.label}. Give them in one place"
    findings.problems += at_rows(nodes.origin, rows[differ], cause)
    return replace(nodes, minimum=minimum, maximum=maximum)


def _lookalikes(strangers: set[str], names: Sequence[str]) -> dict[str, int]:
    """Names that look the same on the screen are the same, if that points to one node."""
    looks = [as_seen(name) for name in names]
    uses = Counter(looks)
    index = {look: row for row, look in enumerate(looks) if uses[look] == 1}
    return {name: index[as_seen(name)] for name in strangers if as_seen(name) in index}


def _simplest(name: str) -> str:
    """What is left after the changes that spreadsheets make on their own."""
    return name.casefold().lstrip("0")
