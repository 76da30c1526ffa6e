"""A workbook's sheet as a grid."""

from itertools import islice
from typing import Any

from dpot.reading.files.grid import HEAD_ROWS, Grid, Merged, Row, as_cell, is_blank, require_size
from dpot.reading.files.marks import Place
from dpot.reading.files.sheets import Sheets


def grid_of(book: Sheets, name: str) -> Grid:
    label, marks = f"{book.label}, sheet {name}", book.marks(name)
    require_size(label, 0, marks.area)
    rows: dict[int, list[str]] = {}
    cells = 0
    for line, values in book.raw_rows(name):
        cells += len(values)
        require_size(label, line, cells)
        if not is_blank(row := _row(values)):
            rows[line - 1] = row
    for (down, across), cause in marks.broken.items():
        row = rows.setdefault(down, [])
        cells += max(across + 1 - len(row), 0)
        require_size(label, down, cells)
        row += [""] * (across + 1 - len(row))
        row[across] = cause
    _fill_merged(rows, marks.merged, label)
    order = sorted(rows)
    lines = [down + 1 for down in order]
    return Grid(label, [rows[down] for down in order], lines, "a workbook's sheet", title=name)


def head_of(book: Sheets, name: str) -> list[Row]:
    """The rows among which a header is looked for."""
    require_size(f"{book.label}, sheet {name}", 0, book.marks(name).area)
    rows = (_row(values) for _, values in book.raw_rows(name))
    return list(islice((row for row in rows if not is_blank(row)), HEAD_ROWS))


def _row(values: list[Any]) -> list[str]:
    return [value if type(value) is str else as_cell(value) for value in values]


def _fill_merged(rows: dict[int, list[str]], ranges: list[tuple[Place, Place]], label: str) -> None:
    last, cells = max(rows, default=0), 0
    for (top, left), (bottom, right) in ranges:
        if len(rows.get(top, ())) <= left or not (text := rows[top][left]):
            continue
        downs = range(top, min(bottom, last) + 1)
        cells += len(downs) * (right + 1)
        require_size(label, 0, cells)
        for row in (rows[down] for down in downs if down in rows):
            row += [""] * (right + 1 - len(row))
            row[left : right + 1] = [Merged(text)] * (right - left + 1)
        rows[top][left] = text
