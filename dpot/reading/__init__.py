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


def load(path: str | os.PathLike[str]) -> Scenario:
    """Read a folder, a workbook, a matrix of costs, or the built-in "paper".

    Raises `InputError` with every problem in reading it. Whether the scenario makes sense is
    checked when it is run, since settings may still change.
    """
    reading = read(path)
    if reading.findings.problems:
        raise InputError(*reading.findings.problems)
    return reading.scenario


def read(path: str | os.PathLike[str]) -> Reading:
    """Like `load`, but hand back the problems beside whatever could be read."""
    if path != "paper":
        return assemble(Path(path))
    notes = ["this is the built-in paper scenario. For the folder of that name, write ./paper"]
    return Reading(replace(paper(), notes=tuple(notes * Path(path).is_dir())), Findings())
