"""Read scenarios and tables from the files that people keep them in. See docs/scenarios.md."""

import os
from dataclasses import replace
from pathlib import Path

from dpot.model.builtin import paper
from dpot.model.scenario import Scenario
from dpot.reading.assembly import Reading, assemble
from dpot.reading.files.findings import Findings
from dpot.reading.table import Table, read_table
from otnode.model.errors import InputError

__all__ = ["Reading", "Table", "load", "read", "read_table"]


def load(path: str | os.PathLike[str], *, period: str | None = None) -> Scenario:
    """Read a folder, a workbook, a matrix of costs, or the built-in "paper".

    `period` picks the rows of each table that has such a column, in place of the file's setting.
    Raises `InputError` with every problem in reading it. Whether the scenario makes sense is
    checked when it is run, since settings may still change.
    """
    return read(path, period=period).accepted()


def read(path: str | os.PathLike[str], *, period: str | None = None) -> Reading:
    """Like `load`, but hand back the problems beside whatever could be read."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not a {type(path).__name__}. See dpot.from_frames")
    period = None if period is None else str(period)
    if path != "paper":
        return assemble(Path(path), period)
    notes = ["this is the built-in paper scenario. For the folder of that name, write ./paper"]
    scenario = paper().with_settings(period=period)
    return Reading(replace(scenario, notes=tuple(notes * Path(path).is_dir())), Findings())
