"""`plan.csv`: the coordinator writes every edge, and a node its own."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

from otnode.disk.files import replacing

PLAN_FILE = "plan.csv"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_plan(path: Path, rows: Iterable[tuple[str, str, float]]) -> None:
    """Each row is a source and a target, named as they were typed, and an amount."""
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(["source", "target", "amount"])
        writer.writerows(
            (spreadsheet_safe(source), spreadsheet_safe(target), _plain(amount))
            for source, target, amount in rows
        )


def spreadsheet_safe(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return "'" + name if _FORMULA.match(name) else name


def from_spreadsheet(cell: str) -> str:
    """Undo `spreadsheet_safe`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _plain(amount: float) -> float:
    return int(amount) if amount.is_integer() else amount
