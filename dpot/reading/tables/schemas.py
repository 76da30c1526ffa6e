"""The columns of a scenario's three tables."""

from dpot.reading.columns.headings import Schema
from otnode.model.side import Role

BOUNDS: dict[Role, tuple[str, ...]] = {
    "source": ("min", "max", "capacity", "supply"),
    "target": ("min", "max", "capacity", "demand"),
}
EDGE_VALUES = ("cost", "utility", "source_utility", "target_utility")

_OWN = ("utility", "beta", "epsilon", "budget")
_LIMITS = {"minimum": "min", "maximum": "max"}
_POSITIONS = {"lat": "latitude", **dict.fromkeys(["lon", "lng", "long"], "longitude")}
_PER_EDGE = "give it for each edge, or give the node one value under utility"
_PER_NODE = "give it for each node, in the sources or the targets"


def _nodes(role: Role, extra: str, misplaced: dict[str, str]) -> Schema:
    return Schema(
        text=["name"],
        numbers=[*BOUNDS[role], *_OWN],
        required=["name"],
        aliases={role: "name", **_LIMITS, "β": "beta", "ε": "epsilon", **_POSITIONS},
        extras=["period", "sensitivity", "population", "latitude", "longitude", extra],
        guarded=_OWN,
        refused={"sourceutility": _PER_EDGE, "targetutility": _PER_EDGE, **misplaced},
        doubtful={"cost": "a cost counts only on an edge"},
    )


NODES: dict[Role, Schema] = {
    "source": _nodes(
        "source", "pack", {"demand": "sources have a supply. Are the two tables swapped?"}
    ),
    "target": _nodes(
        "target", "weight", {"supply": "targets have a demand. Are the two tables swapped?"}
    ),
}
EDGES = Schema(
    text=["source", "target"],
    numbers=[*EDGE_VALUES, "min", "max"],
    extras=["period"],
    required=["source", "target"],
    aliases={
        "from": "source",
        "origin": "source",
        "to": "target",
        "destination": "target",
        "costs": "cost",
        "limit": "max",
        "capacity": "max",
        **_LIMITS,
    },
    guarded=EDGE_VALUES[1:],
    refused=dict.fromkeys(["beta", "β", "epsilon", "ε", "budget"], _PER_NODE),
    doubtful=dict.fromkeys(["supply", "demand"], "give it for each node. One route takes a max"),
)
