"""A plan's true utility, beside its yardsticks. It is kept in the run's `private` folder."""

import warnings
from pathlib import Path
from typing import Any

from dpot.results.planner import Planner
from dpot.results.private_folder import WARNING, private_folder
from otnode.disk.files import write_json
from otnode.model.groups import Floats

FORMAT = 1


def evaluate(run: Path, planner: Planner, plan: Floats, *, compare: bool) -> dict[str, Any]:
    """The plan's true utility and, if `compare`, the central planner's and the blind plan's."""
    found: dict[str, Any] = {"format": FORMAT, "warning": WARNING, "utility": planner.utility(plan)}
    if compare:
        with warnings.catch_warnings(action="ignore"):  # the run has given the same warning
            found["best"] = planner.utility(planner.best)
        found["blind"] = None if planner.blind is None else planner.utility(planner.blind)
        found["gain"] = planner.gain(plan)
    write_json(private_folder(run) / "evaluation.json", found)
    return found
