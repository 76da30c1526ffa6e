"""Catch rows of a text file whose cells have slid into the wrong columns."""

import numpy as np

from dpot.model.problems import at_rows
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import PADDING, Grid, Row, is_blank


def check_alignment(grid: Grid, top: int, needed: int, findings: Findings) -> None:
    """`top` is the header's row, and the first `needed` cells of a row are read."""
    header, rows, lines = grid.rows[top], grid.rows[top + 1 :], grid.lines[top + 1 :]
    if grid.delimiter is None or not rows:
        return
    origin = grid.origin(lines)
    named = max(place for place, cell in enumerate(header, 1) if cell.strip(PADDING))
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    usual = max(len(header), int(lengths.min()))

    def overflows(row: Row) -> bool:
        if not is_blank(row[len(header) :]):
            return True
        # 1,5 without quotes pushes the 5 one cell on, and perhaps only a blank off the end.
        pushed = row[named].isdigit() or (len(row) > usual and row[named - 1].isdigit())
        return grid.delimiter == "," and pushed

    findings.problems += at_rows(
        origin,
        [row for row in np.flatnonzero(lengths > named).tolist() if overflows(rows[row])],
        "more cells than the header has columns. Put quotes around any name or number that "
        f"holds {grid.delimiter!r}",
    )
    short = np.flatnonzero(lengths < needed)
    findings.notes += at_rows(origin, short, "fewer cells than columns: the rest count as blank")
    spanning = [*np.flatnonzero(np.diff(lines) > 1).tolist(), len(rows) - 1]
    findings.notes += at_rows(
        origin,
        [row for row in spanning if _holds_rows(rows[row], grid.delimiter, named)],
        "a quoted cell runs over lines that look like rows. If a quote is stray, they are lost",
    )


def _holds_rows(row: Row, delimiter: str, columns: int) -> bool:
    later = (line for cell in row for line in cell.splitlines()[1:])
    return any(line.count(delimiter) >= max(columns - 1, 1) for line in later)
