"""What is computed from private values is kept apart, in a run's `private` folder."""

from pathlib import Path
from typing import Any

from dpot.results.planner import Planner
from otnode.disk.files import write_json
from otnode.model.groups import Floats

FORMAT = 1
PRIVATE = "private"
WARNING = "Computed from private values. No ε covers this: do not pass it on."


def private_folder(run: Path) -> Path:
    folder = run / PRIVATE
    folder.mkdir(mode=0o700, exist_ok=True)
    (folder / "README.txt").write_text(WARNING + "\n", encoding="utf-8")
    return folder


def evaluate(run: Path, planner: Planner, plan: Floats, *, compare: bool) -> dict[str, Any]:
    """The plan's true utility and, if `compare`, the central planner's and the blind plan's."""
    found: dict[str, Any] = {"format": FORMAT, "warning": WARNING, "utility": planner.utility(plan)}
    if compare:
        found["best"] = planner.utility(planner.best)
        found["blind"] = None if planner.blind is None else planner.utility(planner.blind)
        found["gain"] = planner.gain(plan)
    write_json(private_folder(run) / "evaluation.json", found)
    return found
