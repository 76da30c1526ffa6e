"""Cut a matrix into labelled rows and columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dpot.model.problems import quoted
from dpot.reading.columns.cells import column_at, names_in, trimmed
from dpot.reading.columns.numbers import are_numbers, are_row_numbers, is_no_route, looks_numeric
from dpot.reading.columns.periods import rows_in
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import Broken, Grid, Row, require_size
from dpot.reading.tables.schemas import EDGES

_SIDES = 4
"""The labels are in one of this many first columns."""


@dataclass(frozen=True)
class Strip:
    """One row or one column. `at` is its place among the cells of the strips that cross it."""

    kind: str
    at: int
    label: str
    cells: Row
    line: int
    where: str
    period: str = ""

    def __str__(self) -> str:
        return f"{self.where}: the {self.kind} {quoted(self.label)}"

    @property
    def has_numbers(self) -> bool:
        return any(looks_numeric(cell) or isinstance(cell, Broken) for cell in self.cells)


@dataclass(frozen=True)
class Strips:
    """`above` holds the rows over the header, with their cells in the same places as `rows`."""

    corner: str
    above: list[Strip]
    rows: list[Strip]
    columns: list[Strip]
    dated: bool


def cut_strips(
    grid: Grid,
    top: int,
    is_name: Callable[[str], bool],
    is_margin: Callable[[str], bool],
    dialect: Dialect,
    findings: Findings,
) -> Strips:
    width = max(map(len, grid.rows))
    require_size(grid.label, 0, width * len(grid.rows))
    table = [trimmed(column_at(grid.rows, place)) for place in range(width)]
    at_top = grid.origin([grid.lines[top]] * width)
    header = names_in([*grid.rows[top], *[""] * width][:width], grid, at_top, dialect, findings)
    body = [column[top + 1 :] for column in table]
    side = _side(header, body, is_name, is_margin)
    named = [at for at in range(width) if at != side and not is_name(header[at])]
    schema = EDGES.under(dialect)
    period = next((at for at in named if schema.column_of(header[at]) == "period"), None)
    kept, periods = range(top + 1, len(grid.rows)), [""] * len(grid.rows)
    numbers: Sequence[int] = kept
    if period is not None and dialect.period:
        periods = table[period]
        origin = grid.origin(grid.lines[top + 1 :])
        numbers = [
            kept[row] for row in rows_in(dialect.period, body[period], origin, True, dialect.dates)
        ]
    places = [at for at in range(side + 1, width) if at != period]
    for at in sorted(set(range(side)) - {period}):
        if are_numbers([*filter(None, body[at])]) and not are_row_numbers(body[at]):
            cause = f"column {at + 1} has numbers, and is ignored, as it stands before the names"
            findings.notes += [f"{grid.where(top)}: {cause}"] * (not dialect.ignores(header[at]))
    labels = column_at(grid.rows, side)
    for row in numbers:
        # A margin may be labelled in the column of the row numbers.
        labels[row] = labels[row] or next(filter(is_margin, grid.rows[row][:side]), "")
    labels[top + 1 :] = names_in(
        labels[top + 1 :], grid, grid.origin(grid.lines[top + 1 :]), dialect, findings
    )

    def strip(at: int, row: int, label: str) -> Strip:
        cells = [table[place][row] for place in places]
        return Strip("row", at, label, cells, grid.lines[row], grid.where(row), periods[row])

    def front(row: int) -> str:
        return " ".join(filter(None, (table[at][row] for at in range(side + 1) if at != period)))

    where = grid.lines[top], grid.where(top)
    return Strips(
        corner=next(filter(schema.column_of, header[side : side + 1]), front(top)),
        above=[
            strip(-1, row, table[side][row] if table[side][row] in labels[top:] else front(row))
            for row in range(top)
        ],
        rows=[strip(at, row, labels[row]) for at, row in enumerate(numbers)],
        columns=[
            Strip("column", at, header[place], [table[place][row] for row in numbers], *where)
            for at, place in enumerate(places)
        ],
        dated=period is not None,
    )


def _side(
    header: Row,
    body: list[list[str]],
    is_name: Callable[[str], bool],
    is_margin: Callable[[str], bool],
) -> int:
    """The column of the labels. Row numbers, a period or a caption may stand before it."""
    filled = [at for at, cells in enumerate(body) if any(cells)][:_SIDES] or [0]
    options = [at for at in filled if at == filled[0] or not is_name(header[at])]
    side = max(options, key=lambda at: sum(is_name(c) or is_margin(c) for c in {*body[at]}))
    if side + 1 in options and not any(map(is_name, body[side])):
        counted = all(cell.isdigit() for cell in body[side] if cell and not is_margin(cell))
        texts = [cell for cell in body[side + 1] if cell]
        if counted and not any(looks_numeric(cell) or is_no_route(cell) for cell in texts):
            return side + 1
    return side
