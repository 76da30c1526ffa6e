"""Write a scenario as a folder that `dpot.reading.load` reads back exactly."""

import csv
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.names import spreadsheet_safe
from dpot.checking.settings import setting_problems
from dpot.checking.tables import name_problems
from dpot.model.problems import at_rows
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Settings
from dpot.reading.columns.cells import is_total
from dpot.reading.files.grid import PADDING, is_blank
from dpot.reading.settings_file import FORMAT, KEYS
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, CustomUtility


def save(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Write the scenario, private values included, into a folder that is new or empty."""
    if problems := _unwritable(scenario):
        raise InputError(*problems)
    edges, tables = scenario.edges, (scenario.sources, scenario.targets)
    sources, targets = ([spreadsheet_safe(name) for name in nodes.names] for nodes in tables)
    verbatim = any(n != n.strip(PADDING) or is_total(n) for n in (*sources, *targets))
    edge_columns = {
        "source": [sources[end] for end in edges.source.tolist()],
        "target": [targets[end] for end in edges.target.tolist()],
        "cost": _cells(edges.cost, 0),
        "utility": _cells(edges.utility, 0),
        "source_utility": _cells(edges.source_utility, np.nan),
        "target_utility": _cells(edges.target_utility, np.nan),
    }
    files = {
        "sources.csv": _csv({"name": sources, **_node_columns(scenario.sources)}, verbatim),
        "targets.csv": _csv({"name": targets, **_node_columns(scenario.targets)}, verbatim),
        "edges.csv": _csv(edge_columns, verbatim),
        "scenario.toml": _toml(scenario.settings, verbatim),
    }
    write_folder(Path(folder), files)


def write_folder(folder: Path, files: Mapping[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: the folder is not empty. Choose a new one")
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def _unwritable(scenario: Scenario) -> list[str]:
    """What no file can hold. A scenario need not be feasible to be saved."""
    settings, edges = scenario.settings, scenario.edges
    problems = list(setting_problems(scenario).values())
    chosen = settings.mechanism, settings.source_shape, settings.target_shape
    if any(isinstance(one, CustomMechanism | CustomUtility) for one in chosen):
        problems.append("a custom utility or mechanism cannot be saved: files never name code")
    columns = [(edges.origin, "cost", edges.cost), (edges.origin, "utility", edges.utility)]
    for nodes in (scenario.sources, scenario.targets):
        problems += name_problems(nodes)
        unseen = [r for r, name in enumerate(nodes.names) if name.strip() and is_blank([name])]
        problems += at_rows(nodes.origin, unseen, "the name has no visible character")
        bounds = {"min": nodes.minimum, "max": nodes.maximum, "budget": nodes.budget}
        columns += [(nodes.origin, name, values) for name, values in bounds.items()]
    for origin, name, values in columns:
        problems += at_rows(origin, np.flatnonzero(np.isnan(values)), f"{name} is not a number")
    return problems


def _node_columns(nodes: Nodes) -> dict[str, list[str] | None]:
    betas = ["" if beta is None else _value(beta) for beta in nodes.beta]
    return {
        "min": _cells(nodes.minimum, 0) or ["0"] * len(betas),
        "max": _cells(nodes.maximum, np.inf) or [""] * len(betas),
        "utility": _cells(nodes.utility, np.nan),
        "beta": betas if any(betas) else None,
        "epsilon": _cells(nodes.epsilon, np.nan),
        "budget": _cells(nodes.budget, np.inf),
    }


def _cells(values: Floats, blank: float) -> list[str] | None:
    """None for a column that would say nothing. `repr` is the shortest text that reads back."""
    unsaid = np.isnan(values) | (values == blank)
    if unsaid.all():
        return None
    return [
        "" if empty and blank != 0 else repr(value).removesuffix(".0")
        for value, empty in zip(values.tolist(), unsaid.tolist(), strict=True)
    ]


def _csv(columns: Mapping[str, list[str] | None], verbatim: bool) -> str:
    kept = {name: cells for name, cells in columns.items() if cells is not None}
    text = io.StringIO()
    # Spaces before a cell are skipped, unless they are inside quotes.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if verbatim else csv.QUOTE_MINIMAL)
    writer.writerow(kept)
    writer.writerows(zip(*kept.values(), strict=True))
    return text.getvalue()


def _toml(settings: Settings, verbatim: bool) -> str:
    defaults, tables = Settings(), {}
    for table in ("privacy", "utility", "solver"):
        values = {
            key: (getattr(settings, n), getattr(defaults, n)) for key, n in KEYS[table].items()
        }
        tables[table] = {
            key: value
            for key, (value, default) in values.items()
            if value is not None and (default is None or value != default)
        }
    if tables["privacy"]:
        tables["privacy"] = {"mechanism": "auto"} | tables["privacy"]
    tables["files"] = {"verbatim": True} if verbatim else {}
    lines = [f"format = {FORMAT}"]
    for table, keys in tables.items():
        if keys:
            lines += ["", f"[{table}]", *(f"{key} = {_value(v)}" for key, v in keys.items())]
    return "\n".join(lines) + "\n"


def _value(value: Any) -> str:
    """JSON and TOML write these alike."""
    return json.dumps(np.asarray(value).tolist())
