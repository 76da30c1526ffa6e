"""Build a scenario from DataFrames, which are read as if they were the sheets of a workbook."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from dpot.model.labels import is_table, labels_of
from dpot.model.scenario import Origin, Scenario
from dpot.model.settings import Overrides, Settings
from dpot.reading.assembly import Reading, dialect_for, has_periods
from dpot.reading.columns.schema import Schema
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import Grid, Row, Score, as_cell, is_blank, require_size
from dpot.reading.records.table import with_records
from dpot.reading.tables.network import network_of
from dpot.reading.tables.schemas import SCHEMAS
from otnode.model.errors import InputError

_Column = tuple[str, list[str]]
_ONE_BOUND = {"sources": "supply", "targets": "demand"}


class _Rows(Origin):
    """Rows count from 0, as `iloc` does, and the header is no row."""

    def of(self, row: int) -> str:
        at = (self.lines or ())[row if self.rows is None else int(self.rows[row])]
        return f"{self.file}, row {at}" if at >= 0 else self.file


def from_frames(
    sources: Any, targets: Any, edges: Any, *, records: Any = None, **settings: Unpack[Overrides]
) -> Scenario:
    """A scenario from three tables with the columns of sources.csv, targets.csv and edges.csv.

    Each is a DataFrame or a dict of columns. The names may be in the index. `sources` and
    `targets` may be a Series of supplies or demands. `edges` may be a matrix, and if it has a
    side's margin, that side may be None. `records` is as for `with_records`.
    """
    given = {"sources": sources, "targets": targets, "edges": edges}
    grids = {n: _grid(n, table) for n, table in given.items() if table is not None or n == "edges"}
    chosen = Settings().overridden(**settings)
    scenario = _read(grids, chosen, chosen.period)
    return scenario if records is None else with_records(scenario, records)


def _read(grids: dict[str, Grid], settings: Settings, period: str | None) -> Scenario:
    settings = replace(settings, period=None if period is None else str(period))
    findings, dialect = Findings(), dialect_for(settings, Dialect(place=""))
    openers = {name: partial(_opened, grid) for name, grid in grids.items()}
    scenario = network_of(openers, "from_frames", dialect, findings)
    reread = partial(_read, grids, settings) if has_periods(scenario) else None
    scenario = replace(scenario, settings=settings, notes=tuple(findings.notes), reread=reread)
    return Reading(scenario, findings).accepted()


def _opened(grid: Grid, score: Score) -> Grid:
    return grid


def _grid(name: str, table: Any) -> Grid:
    columns = _columns(name, table)
    if len({len(cells) for _, cells in columns}) > 1:
        raise InputError(f"{name}: the columns differ in length")
    if hasattr(table, "index") and labels_of(table) is not None:
        columns = [*_index(SCHEMAS[name], table.index, [h for h, _ in columns]), *columns]
    rows: list[Row] = list(zip(*(cells for _, cells in columns), strict=True))
    require_size(name, len(rows), len(rows) * len(columns))
    kept = [at for at, row in enumerate(rows) if not is_blank(row)]
    rows = [[heading for heading, _ in columns], *(rows[at] for at in kept)]
    return Grid(name, rows, [-1, *kept], "a table in memory", counting=_Rows)


def _columns(name: str, table: Any) -> list[_Column]:
    if is_table(table):
        parts = table.items() if hasattr(table, "items") else ((c, table[c]) for c in table.columns)
        return [(_cell(heading), _cells(column)) for heading, column in parts]
    if isinstance(table, Mapping):
        if table and all(map(_is_column, table.values())):
            return [(_cell(heading), _cells(column)) for heading, column in table.items()]
        if name in _ONE_BOUND and not any(map(_is_column, table.values())):
            return [("name", _cells(table)), (_ONE_BOUND[name], _cells(table.values()))]
    elif labels_of(table) is not None and hasattr(table, "name"):
        heading = table.name if isinstance(table.name, str) else _ONE_BOUND.get(name, "cost")
        return [(heading, _cells(table))]
    raise InputError(
        f"{name}: expected a DataFrame or a dict of columns, not this {type(table).__name__}. "
        "dpot.load reads files, and dpot.from_arrays takes arrays"
    )


def _is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | bytes | Mapping)


def _index(schema: Schema, index: Any, headings: list[str]) -> list[_Column]:
    """The levels of the index that say something: those with a name, or the only names."""
    levels = [
        ("" if name is None else _cell(name), _cells(index.get_level_values(at)))
        for at, name in enumerate(index.names)
    ]
    named = [level for level in levels if level[0] and level[0] not in headings]
    row = [*headings, *(heading for heading, _ in named)]
    if {*schema.required} <= schema.named_in(row) | schema.guessed_in(row):
        return named
    if len(levels) == len(schema.required):
        return [(column, cells) for column, (_, cells) in zip(schema.required, levels, strict=True)]
    if schema.named_in(row) & {*schema.required}:
        return named  # a list of edges that lacks one end
    return levels


def _cells(values: Any) -> list[str]:
    return [*map(_cell, values.tolist() if hasattr(values, "tolist") else values)]


def _cell(value: Any) -> str:
    if type(value) is str:
        return value
    if isinstance(value, np.generic):
        value = value.astype("M8[s]").item() if isinstance(value, np.datetime64) else value.item()
    # pandas' NA has no truth value, so it goes by its type.
    if value is None or type(value).__name__ in ("NAType", "NaTType") or _is_nan(value):
        return ""
    return as_cell(float(value) if type(value).__name__ == "Decimal" else value)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and value != value
