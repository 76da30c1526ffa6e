"""Read any one table with the same tolerance as a scenario's."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dpot.model.scenario import Origin
from dpot.reading.columns.cells import Cells, cut, is_total
from dpot.reading.columns.schema import Schema
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.opening import open_file
from dpot.reading.settings_file import is_encoding
from otnode.model.errors import InputError
from otnode.model.groups import Floats


@dataclass(frozen=True)
class Table:
    """Columns by name. A blank number is NaN. `notes` are the warnings that reading gave."""

    text: dict[str, list[str]]
    numbers: dict[str, Floats] = field(repr=False)
    origin: Origin = field(repr=False)
    notes: tuple[str, ...] = ()

    def where(self, row: int) -> str:
        """A row's file and line, for a message."""
        return self.origin.of(row)


def read_table(
    path: str | os.PathLike[str],
    *,
    text: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read the `text` and `numbers` columns of a CSV file or a workbook.

    Those also listed in `optional` may be absent. `encoding` and `decimal` settle what the file
    leaves ambiguous. Raises `InputError` with every problem.
    """
    if decimal not in (None, ".", ",") or not is_encoding(encoding or "utf-8"):
        raise InputError('decimal must be "." or ",", and encoding must name a known encoding')
    if unlisted := [column for column in optional if column not in (*text, *numbers)]:
        raise InputError(f"list the optional column {unlisted[0]} in text or in numbers too")
    schema = Schema(text, numbers, [c for c in (*text, *numbers) if c not in optional])
    dialect, findings = Dialect(encoding, decimal, place="when reading the table"), Findings()
    grid = open_file(Path(path), dialect, findings, (), schema.score)
    cells = cut(grid, schema.under(dialect), findings)
    if _ends_in_totals(cells, schema):
        cells = cells.without_total(findings)
    values = {name: cells.numbers(name, findings) for name in numbers if name in cells.columns}
    if findings.problems:
        raise InputError(*findings.problems)
    words = {name: cells.columns[name] for name in text if name in cells.columns}
    return Table(words, values, cells.origin, tuple(findings.notes))


def _ends_in_totals(cells: Cells, schema: Schema) -> bool:
    """The label is not enough: Total is also a company."""
    if len(cells.lines) < 2 or not any(is_total(column[-1]) for column in cells.columns.values()):
        return False
    columns = (cells.numbers(name, Findings()) for name in schema.numbers)
    return any(np.isclose(np.nansum(column[:-1]), column[-1], 1e-3, 0) for column in columns)
