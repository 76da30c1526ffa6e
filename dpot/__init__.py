"""Differentially private optimal transport. These names are the whole public API.

>>> result = dpot.run(dpot.load("paper"), mechanism="input", epsilon=2)
>>> result.plan, result.epsilon
"""

from dpot.audit import audit_run
from dpot.engines.running import run
from dpot.model.arrays import from_arrays, nodes
from dpot.model.builtin import paper
from dpot.model.scenario import Scenario
from dpot.reading import load, read_table
from dpot.reading.frames import from_frames
from dpot.reading.records.table import with_records
from dpot.reading.writing import save
from dpot.results.planner import Planner
from dpot.results.result import Result, open_run
from otnode.model.errors import DpotError, InputError, RunError
from otnode.model.side import CustomMechanism, CustomUtility

__all__ = [
    "CustomMechanism",
    "CustomUtility",
    "DpotError",
    "InputError",
    "Planner",
    "Result",
    "RunError",
    "Scenario",
    "audit_run",
    "from_arrays",
    "from_frames",
    "load",
    "nodes",
    "open_run",
    "paper",
    "read_table",
    "run",
    "save",
    "with_records",
]
