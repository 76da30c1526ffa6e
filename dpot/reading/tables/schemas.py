"""The columns of a scenario's three tables."""

from functools import partial

from dpot.reading.columns.schema import Schema
from dpot.reading.tables.synonyms import EDGE_VALUES, edge_column, node_column
from otnode.model.side import Role

BOUNDS: dict[Role, tuple[str, ...]] = {
    "source": ("min", "max", "capacity", "supply"),
    "target": ("min", "max", "capacity", "demand"),
}

_OWN = ("utility", "beta", "epsilon", "budget")
_LIMITS = {"minimum": "min", "maximum": "max"}
_POSITIONS = {"lat": "latitude", **dict.fromkeys(["lon", "lng", "long"], "longitude")}
_QUALIFIED = {
    **dict.fromkeys(["demandmin", "demandminimum", "demandatleast"], "min"),
    **dict.fromkeys(["demandmax", "demandmaximum", "demandatmost"], "max"),
}
"""In "Demand (max)" the brackets hold no unit."""
_PER_EDGE = "give it for each edge, or give the node one value under utility"
_PER_NODE = "give it for each node, in the sources or the targets"
_SWAPPED = "{}s have a {}. Are the two tables swapped?"


def _nodes(role: Role, extra: str, foreign: str, aliases: dict[str, str]) -> Schema:
    return Schema(
        table=f"{role}s",
        text=["name"],
        numbers=[*BOUNDS[role], *_OWN],
        required=["name"],
        aliases={role: "name", "β": "beta", "ε": "epsilon", **_LIMITS, **_POSITIONS, **aliases},
        guess=partial(node_column, role),
        extras=["period", "sensitivity", "population", "latitude", "longitude", extra],
        guarded=_OWN,
        refused={
            **dict.fromkeys(["sourceutility", "targetutility"], _PER_EDGE),
            foreign: _SWAPPED.format(role, BOUNDS[role][-1]),
        },
        doubtful={"cost": "a cost counts only on an edge"},
        likeliest="max",
    )


NODES: dict[Role, Schema] = {
    "source": _nodes("source", "pack", "demand", {"supplyminimum": "min"}),
    "target": _nodes("target", "weight", "supply", _QUALIFIED),
}
EDGES = Schema(
    table="edges",
    text=["source", "target"],
    numbers=[*EDGE_VALUES, "min", "max"],
    required=["source", "target"],
    aliases={
        **dict.fromkeys(["from", "origin"], "source"),
        **dict.fromkeys(["to", "destination"], "target"),
        **dict.fromkeys(["limit", "capacity"], "max"),
        "costs": "cost",
        **_LIMITS,
    },
    guess=edge_column,
    extras=["period"],
    lenient=["min", "max"],
    guarded=EDGE_VALUES[1:],
    refused=dict.fromkeys(["beta", "β", "epsilon", "ε", "budget"], _PER_NODE),
    doubtful=dict.fromkeys(["supply", "demand"], "give it for each node. One route takes a max"),
    likeliest="cost",
)
SCHEMAS = {schema.table: schema for schema in (*NODES.values(), EDGES)}
