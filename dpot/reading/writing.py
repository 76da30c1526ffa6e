"""Write a scenario as a folder that `dpot.reading.load` reads back exactly."""

import csv
import io
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.names import from_spreadsheet, spreadsheet_safe
from dpot.checking.settings import setting_problems
from dpot.checking.tables import name_problems
from dpot.model.problems import at_rows
from dpot.model.records import Records
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Settings
from dpot.reading.columns.cells import is_total
from dpot.reading.columns.numbers import looks_numeric
from dpot.reading.files.grid import PADDING, as_cell, is_blank
from dpot.reading.settings_file import KEYS
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats
from otnode.model.side import CustomMechanism, CustomUtility

_EXTRAS = ("sensitivity", "population", "weight", "pack", "latitude", "longitude")
_NEWER_COLUMNS = ("sensitivity", "weight", "pack", "period")
"""Those that bear on the plan, which a reader of format 1 would pass over."""
_FORMAT_1 = {
    *("mechanism", "beta", "epsilon", "target_range", "source_range", "levels", "target_shape"),
    *("source_shape", "rounds", "eta", "tolerance", "local_solver", "whole_units", "trace_every"),
    *("timeout", "verbatim"),
}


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
        "min": _cells(edges.minimum, 0),
        "max": _cells(edges.maximum, np.inf),
        "period": _periods(edges.dated, scenario.settings),
    }
    columns = {
        "sources.csv": {"name": sources, **_node_columns(scenario.sources, scenario.settings)},
        "targets.csv": {"name": targets, **_node_columns(scenario.targets, scenario.settings)},
        "edges.csv": edge_columns,
    }
    files = {name: _csv(table, verbatim) for name, table in columns.items()}
    newer = any(table.get(name) for table in columns.values() for name in _NEWER_COLUMNS)
    newer |= bool(edge_columns["min"] or edge_columns["max"])
    files["scenario.toml"] = _toml(scenario.settings, verbatim, newer)
    write_folder(Path(folder), files)
    if scenario.records:
        _write_records(Path(folder) / "records.csv", scenario.records)


def write_folder(folder: Path, files: Mapping[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: the folder is not empty. Choose a new one")
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def _write_records(path: Path, records: Records) -> None:
    try:
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            csv.writer(file).writerows(map(_record_cell, cells) for _, cells in records.rows())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _record_cell(value: object) -> str:
    if isinstance(value, str):
        return value if looks_numeric(value) else spreadsheet_safe(from_spreadsheet(value))
    text = "" if value is None or value != value else as_cell(value)
    # 1.234 alone could be a thousand and more, and no record is read in the light of another.
    return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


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


def _node_columns(nodes: Nodes, settings: Settings) -> dict[str, list[str] | None]:
    betas = ["" if beta is None else _value(beta) for beta in nodes.beta]
    return {
        "min": _cells(nodes.minimum, 0) or ["0"] * len(betas),
        "max": _cells(nodes.maximum, np.inf) or [""] * len(betas),
        "utility": _cells(nodes.utility, np.nan),
        "beta": betas if any(betas) else None,
        "epsilon": _cells(nodes.epsilon, np.nan),
        "budget": _cells(nodes.budget, np.inf),
        **{name: _cells(getattr(nodes, name), np.nan) for name in _EXTRAS},
        "period": _periods(nodes.dated, settings),
    }


def _periods(dated: Flags | None, settings: Settings) -> list[str] | None:
    if dated is None or settings.period is None or not dated.any():
        return None
    return [settings.period if labelled else "" for labelled in dated.tolist()]


def _cells(values: Floats | None, blank: float) -> list[str] | None:
    """None for a column that would say nothing. `repr` is the shortest text that reads back."""
    if values is None or (unsaid := np.isnan(values) | (values == blank)).all():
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


def _toml(settings: Settings, verbatim: bool, newer: bool) -> str:
    defaults, tables = Settings(), {}
    for table in ("privacy", "records", "utility", "solver", "report"):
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
    newer |= any(KEYS[t][key] not in _FORMAT_1 for t, keys in tables.items() for key in keys)
    lines = [f"format = {2 if newer else 1}"]
    for table, keys in tables.items():
        if keys:
            lines += ["", f"[{table}]", *(f"{key} = {_value(v)}" for key, v in keys.items())]
    return "\n".join(lines) + "\n"


def _value(value: Any) -> str:
    """JSON and TOML write these alike."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(one)}" for key, one in value.items()) + " }"
    return json.dumps(np.asarray(value).tolist(), ensure_ascii=False).replace("\x7f", "\\u007f")
