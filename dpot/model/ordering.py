"""Put a scenario in an order that follows from its names alone.

A sheet is often sorted by its private column, and no ε covers the ranking that its order shows.
"""

import re
from dataclasses import fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dpot.model.scenario import Edges, Nodes, Scenario
from otnode.model.groups import Ints

_Table = TypeVar("_Table", Nodes, Edges)
_DIGITS = re.compile(r"([0-9]{1,100})")


class Order(NamedTuple):
    """For each row of each table as it was typed, its place in the public order."""

    sources: Ints
    targets: Ints
    edges: Ints


def name_key(name: str) -> tuple[list[Any], str]:
    """Alphabetical, with T2 before T10."""
    parts: list[Any] = _DIGITS.split(name.casefold())
    parts[1::2] = map(int, parts[1::2])
    return parts, name


def in_public_order(scenario: Scenario) -> tuple[Scenario, Order]:
    """Nodes by name, and edges by source and then target. Errors still point at the typed rows."""
    tables, places = [], []
    for nodes in (scenario.sources, scenario.targets):
        keys = [name_key(name) for name in nodes.names]
        rows = np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)
        tables.append(_picked(nodes, rows))
        places.append(np.argsort(rows))
    edges = scenario.edges
    edges = replace(edges, source=places[0][edges.source], target=places[1][edges.target])
    rows = np.argsort(edges.source * len(places[1]) + edges.target, kind="stable")
    ordered = replace(scenario, sources=tables[0], targets=tables[1], edges=_picked(edges, rows))
    return ordered, Order(places[0], places[1], np.argsort(rows))


def _picked(table: _Table, rows: Ints) -> _Table:
    changed: dict[str, Any] = {}
    for name in (column.name for column in fields(table)):
        if isinstance(cells := getattr(table, name), np.ndarray):
            changed[name] = cells[rows]
        elif isinstance(cells, tuple):
            changed[name] = tuple(cells[row] for row in rows.tolist())
    typed = rows if table.origin.rows is None else table.origin.rows[rows]
    return replace(table, **changed, origin=replace(table.origin, rows=typed))
