"""Write a scenario as a folder that `dpot.reading.load` reads back exactly."""

import csv
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from dpot.scenario import Scenario
from otnode.errors import InputError


def save(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    path = Path(folder)
    path.mkdir(parents=True, exist_ok=True)
    if any(path.iterdir()):
        raise InputError(f"{path} is not empty")
    for name, n in (("sources", scenario.sources), ("targets", scenario.targets)):
        header = ["name", "min", "max", "utility", "beta", "epsilon", "budget"]
        rows = zip(
            n.names, n.minimum, n.maximum, n.utility, n.beta, n.epsilon, n.budget, strict=True
        )
        _write(path / f"{name}.csv", header, rows)
    e = scenario.edges
    header = ["source", "target", "cost", "utility", "source_utility", "target_utility"]
    sources = [scenario.sources.names[end] for end in e.source]
    targets = [scenario.targets.names[end] for end in e.target]
    columns = (sources, targets, e.cost, e.utility, e.source_utility, e.target_utility)
    _write(path / "edges.csv", header, zip(*columns, strict=True))
    s = scenario.settings
    privacy = ("beta", "epsilon", "target_range", "source_range", "levels")
    tables = {
        "privacy": {"mechanism": s.chosen_mechanism} | {key: getattr(s, key) for key in privacy},
        "utility": {"target": s.target_shape, "source": s.source_shape},
        "solver": {key: getattr(s, key) for key in ("rounds", "eta", "tolerance")},
    }
    lines = ["format = 1"]
    for table, keys in tables.items():
        lines += [f"[{table}]", *(f"{k} = {json.dumps(v)}" for k, v in keys.items() if v)]
    (path / "scenario.toml").write_text("\n".join(lines) + "\n")


def _write(path: Path, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for row in rows:
            writer.writerow("" if isinstance(c, float) and not math.isfinite(c) else c for c in row)
