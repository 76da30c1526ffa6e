"""Cut a grid into named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np

from coordinator.network.names import from_spreadsheet
from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Origin
from dpot.model.spelling import key_of
from dpot.reading.columns.alignment import check_alignment
from dpot.reading.columns.headings import Header
from dpot.reading.columns.numbers import NO_NUMBER, Notation
from dpot.reading.columns.periods import rows_in
from dpot.reading.columns.schema import Schema
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import PADDING, Broken, Grid, Row, best_header
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats

_AMOUNTS = ("min", "max", "capacity", "supply", "demand")
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "итого", "合计"}


@dataclass(frozen=True)
class Cells:
    """A table's known columns, with the numbers still as text. Where rows share a line, the
    `subject` column tells them apart. `amounts` holds the place and heading of each column of
    bounds, and `strays` is that of `Header`."""

    origin: Origin
    columns: dict[str, list[str]]
    notation: Notation
    subject: str | None = None
    amounts: Sequence[tuple[str, str]] = ()
    strays: Sequence[str] = ()

    @property
    def label(self) -> str:
        return self.origin.file

    @property
    def lines(self) -> Sequence[int]:
        return self.origin.lines or ()

    @property
    def dated(self) -> Flags | None:
        """The rows that carry the period. None if the table has no such column."""
        labels = self.columns.get("period")
        return None if labels is None else np.array([*map(bool, labels)], dtype=np.bool_)

    def numbers(self, column: str, findings: Findings) -> Floats:
        """NaN for a blank cell, a bad one, and throughout a column that is absent."""
        if column not in self.columns:
            return np.full(len(self.lines), np.nan)
        values, faults = self.notation.read(self.columns[column])
        for cause, rows in faults.items():
            findings.problems += at_rows(self.origin, rows, partial(self._fault, column, cause))
        return values

    def _fault(self, column: str, cause: str, row: int) -> str:
        whose = f" for {quoted(self.columns[self.subject][row])}" if self.subject else ""
        if cause == NO_NUMBER and self.subject in ("source", "target"):
            cause = "is not a number. If there is no route, leave the cell blank or write M"
        elif cause == NO_NUMBER and column == "cost":
            cause = "is not a number. If there is no route, leave the row out"
        return f"{column}{whose} {cause}"

    def only(self, rows: Sequence[int]) -> "Cells":
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        lines = self.lines
        origin = replace(self.origin, lines=[lines[row] for row in rows])
        return replace(self, origin=origin, columns=columns)

    def without_total(self, findings: Findings) -> "Cells":
        findings.notes.append(f"{self.origin.of(-1)}: skipped as a row of totals")
        return self.only(range(len(self.lines) - 1))


def is_total(name: str) -> bool:
    return key_of(name) in _TOTALS


def cut(grid: Grid, schema: Schema, findings: Findings) -> Cells:
    dialect = schema.dialect
    score, top = best_header(grid.rows, schema.score)
    if not score:
        wanted = " and ".join(schema.required or [*schema.text, *schema.numbers])
        cause = f"no row near the top names the columns ({wanted})" if grid.rows else "it is empty"
        if schema.table and grid.rows:
            fix = dialect.to_map(schema.table, schema.required[0], "ITS HEADING")
            cause += f". To use other headings, {fix}"
        raise InputError(f"{grid.label}: {cause}")
    if grid.doubt and not "".join(grid.rows[top]).isascii():
        raise InputError(grid.doubt)
    header = Header(grid, top, schema, findings)
    rows, origin = grid.rows[top + 1 :], grid.origin(grid.lines[top + 1 :])
    main = [name for name in header.places if name not in schema.extras]
    check_alignment(grid, top, max(max(header.places[name]) for name in main) + 1, findings)
    columns = {}
    for name, places in header.places.items():
        parts = [column_at(rows, place) for place in places]
        if name not in schema.text:
            columns[name] = trimmed(parts[0])
            continue
        parts = [names_in(cells, grid, origin, dialect, findings) for cells in parts]
        joined = (", ".join(filter(None, cells)) for cells in zip(*parts, strict=True))
        columns[name] = list(joined) if parts[1:] else parts[0]
    notation = Notation([columns[name] for name in main if name not in schema.text], grid, dialect)
    amounts = [
        (grid.where(top), header.headings[header.places[name][0]])
        for name in main
        if name in _AMOUNTS and name not in schema.declared
    ]
    table = Cells(origin, columns, notation, amounts=amounts, strays=header.strays)
    findings.account.append(f"{grid.where(top)}: columns {header} ({grid.form})")
    if not any(all(columns[name]) for name in main):
        # A row with only a remark, in a column that is ignored.
        filled = map(any, zip(*(columns[name] for name in main), strict=True))
        table = table.only([row for row, kept in enumerate(filled) if kept])
    if "period" not in schema.extras or "period" not in columns:
        return table
    if dialect.period is None:
        if len({*columns["period"]} - {""}) > 1:
            cause = "no period is given, so the rows of every period are read"
            findings.notes.append(f"{grid.where(top)}: {cause}. Give --period to pick one")
        return replace(table, columns=table.columns | {"period": [""] * len(table.lines)})
    private = any(name in columns for name in schema.guarded)
    return table.only(
        rows_in(dialect.period, table.columns["period"], table.origin, private, dialect.dates)
    )


def column_at(rows: Sequence[Row], place: int) -> list[str]:
    if min(map(len, rows), default=0) > place:
        return list(map(itemgetter(place), rows))
    return [row[place] if place < len(row) else "" for row in rows]


def trimmed(cells: Sequence[str]) -> list[str]:
    """`strip` would turn a workbook's marked cells into plain text."""
    text = "".join(cells)
    if not any(space in text for space in PADDING):
        return list(cells)
    return [cell.strip(PADDING) if type(cell) is str else cell for cell in cells]


def names_in(
    cells: Sequence[str], grid: Grid, origin: Origin, dialect: Dialect, findings: Findings
) -> list[str]:
    if grid.doubt and not "".join(cells).isascii():
        raise InputError(grid.doubt)
    if grid.delimiter is None:
        broken = [row for row, cell in enumerate(cells) if isinstance(cell, Broken)]
        findings.problems += at_rows(origin, broken, lambda row: f"a name {cells[row]}")
    names = {
        cell: from_spreadsheet(str(cell) if dialect.verbatim else cell.strip(PADDING))
        for cell in set(cells)
    }
    return list(map(names.__getitem__, cells))
