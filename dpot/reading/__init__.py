"""Read scenarios and tables from the files that people keep them in."""

import csv
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dpot.paper import paper
from dpot.scenario import Edges, Nodes, Origin, Scenario
from dpot.settings import Settings
from otnode.errors import InputError
from otnode.groups import Floats


@dataclass(frozen=True)
class Table:
    text: dict[str, list[str]]
    numbers: dict[str, Floats]
    origin: Origin

    def where(self, row: int) -> str:
        return self.origin.of(row)


def read_table(
    path: str | os.PathLike[str],
    *,
    text: Sequence[str],
    numbers: Sequence[str],
    optional: Sequence[str] = (),
) -> Table:
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file)
        rows, header = list(reader), reader.fieldnames or []
    if missing := [c for c in (*text, *numbers) if c not in header and c not in optional]:
        raise InputError(f"{path}: no column {', '.join(missing)}")
    return Table(
        {c: [row[c] for row in rows] for c in text if c in header},
        {c: np.array([float(row[c] or "nan") for row in rows]) for c in numbers if c in header},
        Origin(Path(path).name, range(2, len(rows) + 2)),
    )


def _filled(table: Table, column: str, blank: float) -> Floats:
    values = table.numbers.get(column, np.full(len(table.origin.lines or ()), np.nan))
    return np.where(np.isnan(values), blank, values)


def _nodes(path: Path) -> Nodes:
    columns = ["min", "max", "utility", "beta", "epsilon", "budget"]
    table = read_table(path, text=["name"], numbers=columns, optional=columns)
    return Nodes(
        tuple(table.text["name"]),
        _filled(table, "min", 0),
        _filled(table, "max", np.inf),
        _filled(table, "utility", np.nan),
        tuple(None if np.isnan(b) else b for b in _filled(table, "beta", np.nan).tolist()),
        _filled(table, "epsilon", np.nan),
        _filled(table, "budget", np.inf),
        table.origin,
    )


def load(path: str | os.PathLike[str]) -> Scenario:
    if path == "paper":
        return paper()
    folder = Path(path)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    sources, targets = _nodes(folder / "sources.csv"), _nodes(folder / "targets.csv")
    columns = ["cost", "utility", "source_utility", "target_utility"]
    table = read_table(
        folder / "edges.csv", text=["source", "target"], numbers=columns, optional=columns
    )
    ends = []
    for nodes, role in ((sources, "source"), (targets, "target")):
        index = {name: row for row, name in enumerate(nodes.names)}
        ends.append(np.array([index[name] for name in table.text[role]]))
    edges = Edges(
        ends[0],
        ends[1],
        _filled(table, "cost", 0),
        _filled(table, "utility", 0),
        _filled(table, "source_utility", np.nan),
        _filled(table, "target_utility", np.nan),
        table.origin,
    )
    file = folder / "scenario.toml"
    toml = tomllib.loads(file.read_text()) if file.exists() else {}
    given = {"mechanism": "output", **toml["privacy"]} if "privacy" in toml else {}
    given |= {f"{role}_shape": shape for role, shape in toml.get("utility", {}).items()}
    return Scenario(
        sources, targets, edges, Settings(**given, **toml.get("solver", {})), folder.resolve().name
    )
