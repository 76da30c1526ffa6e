"""A table's cells as sources or targets."""

import json
from dataclasses import replace

import numpy as np

from dpot.model.scenario import Nodes
from dpot.model.settings import Beta
from dpot.reading.columns.cells import Cells
from dpot.reading.files.findings import Findings
from otnode.model.errors import InputError
from otnode.model.groups import Floats


def nodes_from(cells: Cells, findings: Findings) -> Nodes:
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
    )


def filled(values: Floats, blank: float) -> Floats:
    return np.where(np.isnan(values), blank, values)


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
