"""`network.json`: the public description of a run, as a file."""

import hashlib
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np

from coordinator.network.network import Display, Network, Options, grouping, unique_names
from otnode.disk.files import reading_json, write_json
from otnode.link.declaration import (
    is_later,
    routes_from_dict,
    routes_to_dict,
    terms_from_dict,
    terms_to_dict,
)
from otnode.model.groups import Floats
from otnode.model.side import Holds, Role, Side, limit_from_json, limit_to_json

FORMAT = 2
"""A network that needs nothing of this format is written as format 1."""
NETWORK_FILE = "network.json"

_LATER_OPTIONS = ("shortage", "absent")
_SHOWN = ("population", "latitude", "longitude")


def write_network(folder: Path, network: Network) -> None:
    write_json(folder / NETWORK_FILE, _describe(network), indent=None)


def read_network(folder: Path) -> Network:
    with reading_json(folder / NETWORK_FILE, FORMAT) as content:
        edges = content["edges"]
        ends = [np.array(edges[role], dtype=np.int64) for role in ("source", "target")]
        public = np.array(edges["utility_less_cost"], dtype=np.float64)[grouping(ends[0])]
        routes = routes_from_dict(edges, len(public))
        tables = content["sources"], content["targets"]
        typed = [tuple(table["name"]) for table in tables]
        sources, targets = (
            Side(
                role=role,
                terms=terms_from_dict(table["terms"]),
                names=names,
                degree=np.bincount(end, minlength=len(names)),
                minimum=np.array(table["min"], dtype=np.float64),
                maximum=np.array([limit_from_json(most) for most in table["max"]]),
                holds=np.array([Holds[holds.upper()] for holds in table["holds"]]),
                level=tuple(tuple(map(float, level)) for level in table["level"]),
                budget=np.array([limit_from_json(budget) for budget in table["budget"]]),
                public=public if role == "source" else np.zeros(len(public)),
                routes=routes and routes.at(grouping(end)),
                weight=_column(table, "weight"),
                sensitivity=_column(table, "sensitivity"),
                population=_column(table, "population"),
            )
            for role, table, names, end in zip(
                get_args(Role), tables, unique_names(*typed), ends, strict=True
            )
        )
        shown = content.get("display", {})
        texts = (shown.get(key) and str(shown[key]) for key in ("title", "unit"))
        return Network(
            *(sources, targets, typed[0], typed[1], ends[0], ends[1]),
            options=Options(**content["options"]),
            pack=_column(tables[0], "pack"),
            asked=_column(tables[1], "asked"),
            display=Display(next(texts), next(texts), *(_column(shown, key) for key in _SHOWN)),
        )


def fingerprint(network: Network) -> str:
    """Equal for two networks exactly when a run of one can be resumed as a run of the other."""
    content = _describe(network)
    del content["options"]["timeout"], content["options"]["trace_every"]
    content.pop("display", None)
    del content["sources"]["budget"], content["targets"]["budget"]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _describe(network: Network) -> dict[str, Any]:
    holdings = [holds.name.lower() for holds in Holds]

    def table(side: Side, names: tuple[str, ...]) -> dict[str, Any]:
        return {
            "terms": terms_to_dict(side.terms),
            "name": names,
            "min": side.minimum.tolist(),
            "max": [limit_to_json(most) for most in side.maximum.tolist()],
            "holds": [holdings[holds] for holds in side.holds.tolist()],
            "level": side.level,
            "budget": [limit_to_json(budget) for budget in side.budget.tolist()],
        }

    options = asdict(network.options)
    later = {key: options.pop(key) for key in _LATER_OPTIONS}
    later = {key: chosen for key, chosen in later.items() if chosen != getattr(Options, key)}
    sources = _columns(pack=network.pack, **network.sources.optional)
    targets = _columns(asked=network.asked, **network.targets.optional)
    routes, display = routes_to_dict(network.routes), network.display
    terms = any(is_later(terms_to_dict(side.terms)) for side in network.sides)
    shown = {"title": display.title, "unit": display.unit}
    shown |= _columns(**{key: getattr(display, key) for key in _SHOWN})
    return {
        "format": FORMAT if terms or later or sources or targets or routes else 1,
        "options": options | later,
        "sources": table(network.sources, network.source_names) | sources,
        "targets": table(network.targets, network.target_names) | targets,
        **({"display": shown} if any(shown.values()) else {}),
        "edges": {
            "source": network.source.tolist(),
            "target": network.target.tolist(),
            "utility_less_cost": network.public.tolist(),
            **routes,
        },
    }


def _columns(**columns: Floats | None) -> dict[str, Any]:
    """Those that are there, with null for a blank."""
    return {
        name: [None if math.isnan(cell) else cell for cell in cells.tolist()]
        for name, cells in columns.items()
        if cells is not None
    }


def _column(table: dict[str, Any], name: str) -> Floats | None:
    return np.array(table[name], dtype=np.float64) if name in table else None
