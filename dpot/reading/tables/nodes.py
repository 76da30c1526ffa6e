"""A table's cells as sources or targets."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpot.model.scenario import Nodes, Origin
from dpot.model.settings import Beta
from dpot.reading.columns.cells import Cells
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import Stored
from otnode.model.errors import InputError
from otnode.model.groups import Floats, Ints

_SPANS = {"latitude": (-90, 90), "longitude": (-180, 360)}
_DEGREES = re.compile(r"[+-]?[0-9]{1,3}[.,][0-9]+")


def nodes_from(cells: Cells, dialect: Dialect, findings: Findings) -> Nodes:
    minimum, maximum = _bounds(cells, findings)
    return Nodes(
        names=tuple(cells.columns["name"]),
        minimum=minimum,
        maximum=maximum,
        utility=cells.numbers("utility", findings),
        beta=_betas(cells, findings),
        epsilon=cells.numbers("epsilon", findings),
        budget=filled(cells.numbers("budget", findings), np.inf),
        origin=cells.origin,
        sensitivity=_extra(cells, "sensitivity", dialect, findings),
        population=_extra(cells, "population", dialect, findings),
        weight=_extra(cells, "weight", dialect, findings),
        pack=_extra(cells, "pack", dialect, findings),
        latitude=_extra(cells, "latitude", dialect, findings),
        longitude=_extra(cells, "longitude", dialect, findings),
        dated=cells.dated,
    )


def filled(values: Floats, blank: float) -> Floats:
    return np.where(np.isnan(values), blank, values)


def _extra(cells: Cells, column: str, dialect: Dialect, findings: Findings) -> Floats | None:
    """A bad cell stops the run only if the settings put its column to use."""
    if (texts := cells.columns.get(column)) is None:
        return None
    low, high = _SPANS.get(column, (0, np.finfo(float).max))
    if column in ("latitude", "longitude"):  # which never reach a thousand
        texts = [Stored(t.replace(",", ".")) if _DEGREES.fullmatch(t) else t for t in texts]
    cells = replace(cells, columns={column: texts}, notation=cells.notation.including(texts))
    if column in dialect.needed:
        return cells.numbers(column, findings)
    values = cells.numbers(column, Findings())
    bad = np.flatnonzero(
        ~((low <= values) & (values <= high)) & np.array([*map(bool, texts)], bool)
    )
    findings.notes += first_of(cells.origin, bad, f"{column} is no usable number, and is left out")
    # A flag may yet ask for a sensitivity, and a blank one would fall back on a smaller one.
    values[bad] = np.inf if column == "sensitivity" else np.nan
    return values


def first_of(origin: Origin, rows: Sequence[int] | Ints, cause: str) -> list[str]:
    """One warning for all the rows."""
    more = f" (and {len(rows) - 1:,} more like it)" if len(rows) > 1 else ""
    return [f"{origin.of(int(row))}: {cause}{more}" for row in rows[:1]]


def _bounds(cells: Cells, findings: Findings) -> tuple[Floats, Floats]:
    """`supply` and `capacity` are maxima. `demand` is both bounds, less one that has a column."""
    given = cells.columns
    tops = [column for column in ("max", "capacity", "supply") if column in given]
    if len(tops) > 1:
        raise InputError(f"{cells.label}: {' and '.join(tops)} each give the max. Keep one")
    if tops and "min" in given and "demand" in given:
        cause = f"min and {tops[0]} leave no bound for demand to give. Remove one of the three"
        raise InputError(f"{cells.label}: {cause}")
    demand = cells.numbers("demand", findings)
    minimum = cells.numbers("min", findings) if "min" in given else demand
    maximum = cells.numbers(tops[0], findings) if tops else demand
    return filled(minimum, 0), filled(maximum, np.inf)


def _betas(cells: Cells, findings: Findings) -> tuple[Beta | None, ...]:
    """A cell may list a β for each round, as in scenario.toml: [1, 0.5, 0.5]."""
    column = cells.columns.get("beta")
    if column is None:
        return (None,) * len(cells.lines)
    singles = ["" if cell.startswith("[") else cell for cell in column]
    values = replace(cells, columns=cells.columns | {"beta": singles}).numbers("beta", findings)
    betas: list[Beta | None] = [None if np.isnan(value) else value for value in values.tolist()]
    for row, cell in enumerate(column):
        if cell.startswith("["):
            try:
                betas[row] = tuple(json.loads(cell))
            except (ValueError, RecursionError):
                cause = "write a list of beta like [1, 0.5, 0.5]"
                findings.problems.append(f"{cells.origin.of(row)}: {cause}")
    return tuple(betas)
