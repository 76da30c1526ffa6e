"""`network.json`: the public description of a run, as a file."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np

from coordinator.network.network import Network, Options, grouping, unique_names
from otnode.disk.files import reading_json, write_json
from otnode.link.declaration import terms_from_dict, terms_to_dict
from otnode.model.side import Holds, Role, Side, limit_from_json, limit_to_json

FORMAT = 1
NETWORK_FILE = "network.json"


def write_network(folder: Path, network: Network) -> None:
    write_json(folder / NETWORK_FILE, _describe(network), indent=None)


def read_network(folder: Path) -> Network:
    with reading_json(folder / NETWORK_FILE, FORMAT) as content:
        edges = content["edges"]
        ends = [np.array(edges[role], dtype=np.int64) for role in ("source", "target")]
        public = np.array(edges["utility_less_cost"], dtype=np.float64)[grouping(ends[0])]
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
            )
            for role, table, names, end in zip(
                get_args(Role), tables, unique_names(*typed), ends, strict=True
            )
        )
        return Network(
            sources, targets, typed[0], typed[1], ends[0], ends[1], Options(**content["options"])
        )


def fingerprint(network: Network) -> str:
    """Equal for two networks exactly when a run of one can be resumed as a run of the other."""
    content = _describe(network)
    del content["options"]["timeout"], content["options"]["trace_every"]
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

    return {
        "format": FORMAT,
        "options": asdict(network.options),
        "sources": table(network.sources, network.source_names),
        "targets": table(network.targets, network.target_names),
        "edges": {
            "source": network.source.tolist(),
            "target": network.target.tolist(),
            "utility_less_cost": network.public.tolist(),
        },
    }
