"""Differentially private optimal transport. These names are the whole public API.

>>> result = dpot.run(dpot.load("paper"), mechanism="input", epsilon=2)
>>> result.plan, result.epsilon
"""

from dpot.arrays import from_arrays, nodes
from dpot.builtin import paper
from dpot.planner import Planner
from dpot.reading import load, read_table
from dpot.result import Result, open_run
from dpot.running import run
from dpot.scenario import Scenario
from dpot.writing import save
from otnode.errors import DpotError, InputError, RunError
from otnode.side import CustomUtility

__all__ = [
    "CustomUtility",
    "DpotError",
    "InputError",
    "Planner",
    "Result",
    "RunError",
    "Scenario",
    "from_arrays",
    "load",
    "nodes",
    "open_run",
    "paper",
    "read_table",
    "run",
    "save",
]
