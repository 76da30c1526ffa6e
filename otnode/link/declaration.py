"""One node's public declaration as plain data: its folder stores it, its coordinator checks it."""

import math
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from otnode.model.side import (
    OPTIONAL,
    CustomMechanism,
    CustomUtility,
    Holds,
    LocalSolver,
    Person,
    Role,
    Routes,
    Side,
    Statistic,
    Terms,
    limit_from_json,
    limit_to_json,
)
from otnode.privacy.mechanisms import MECHANISMS, mechanism_of
from otnode.step.utilities import UTILITIES

Declaration = dict[str, Any]

LATER = frozenset({"fairness", "person", "period", "route_min", "route_max", *OPTIONAL})
"""Entries that format 1 lacks. Each is left out unless it is in use, so that a node that uses
none of them is declared just as release 0.1.0 declares it."""


def terms_to_dict(terms: Terms) -> dict[str, Any]:
    entries = asdict(terms) | {"value_range": terms.value_range and list(terms.value_range)}
    return {key: entry for key, entry in entries.items() if entry or key not in LATER}


def _person(entries: dict[str, Any]) -> Person:
    statistic = entries["statistic"] and Statistic(**entries["statistic"])
    person, given = (
        Person(entries["nodes"], entries["periods"], statistic),
        statistic or Statistic(),
    )
    counts = person.nodes, given.rows, 1 if person.periods is None else person.periods
    if (
        not all(type(count) is int and count >= 1 for count in counts)
        or given.kind not in ("count", "sum", "mean")
        or not -math.inf < given.low < given.high < math.inf
        or not (given.per is None or 0 < given.per < math.inf)
        or not (0 <= given.memory <= 1 and 0 <= given.explore < math.inf)
    ):
        raise ValueError("person")
    return person


def routes_to_dict(routes: Routes | None) -> dict[str, Any]:
    if routes is None:
        return {}
    most = [limit_to_json(limit) for limit in routes.maximum.tolist()]
    return {"route_min": routes.minimum.tolist(), "route_max": most}


def routes_from_dict(entries: dict[str, Any], edges: int) -> Routes | None:
    if "route_min" not in entries:
        return None
    least = np.array(entries["route_min"], dtype=np.float64)
    most = np.array([limit_from_json(limit) for limit in entries["route_max"]])
    if not least.shape == most.shape == (edges,) or not ((least >= 0) & (least <= most)).all():
        raise ValueError("routes")
    return Routes(least, most)


def is_later(declaration: Declaration) -> bool:
    """Whether it holds anything that release 0.1.0 would pass over or refuse."""
    custom = declaration["mechanism"] not in tuple(MECHANISMS)
    return custom or not LATER.isdisjoint(declaration)


def terms_from_dict(entries: dict[str, Any]) -> Terms:
    utility, value_range, levels = entries["utility"], entries["value_range"], entries["levels"]
    mechanism = entries["mechanism"]
    terms = Terms(
        mechanism=mechanism if isinstance(mechanism, str) else CustomMechanism(**mechanism),
        noisy_rounds=int(entries["noisy_rounds"]),
        utility=utility if isinstance(utility, str) else CustomUtility(**utility),
        value_range=None if value_range is None else (float(value_range[0]), float(value_range[1])),
        levels=None if levels is None else int(levels),
        local_solver=entries["local_solver"],
        fairness=float(entries.get("fairness", 0)),
        person=_person(entries["person"]) if "person" in entries else None,
        period=str(entries["period"]) if "period" in entries else None,
    )
    low, high = terms.value_range or (0, 1)
    if (
        (isinstance(mechanism, str) and mechanism not in MECHANISMS)
        or (isinstance(utility, str) and utility not in UTILITIES)
        or terms.local_solver not in get_args(LocalSolver)
        or (terms.noisy_rounds > 0) != mechanism_of(terms.mechanism).noisy
        or not 0 <= terms.fairness < math.inf
        or not -math.inf < low < high < math.inf
        or (terms.levels is not None and terms.levels < 2)
    ):
        raise ValueError("terms")
    return terms


def declare(node: Side, neighbours: tuple[str, ...]) -> Declaration:
    """`node` holds one node."""
    return {
        "name": node.names[0],
        "role": node.role,
        "min": float(node.minimum[0]),
        "max": limit_to_json(node.maximum[0]),
        "holds": Holds(int(node.holds[0])).name.lower(),
        "level": list(node.level[0]),
        "budget": limit_to_json(node.budget[0]),
        **terms_to_dict(node.terms),
        "neighbours": list(neighbours),
        "utility_less_cost": node.public.tolist(),
        **routes_to_dict(node.routes),
        **{name: float(cells[0]) for name, cells in node.optional.items()},
    }


def declared(entries: Declaration) -> tuple[Side, tuple[str, ...]]:
    """Undo `declare`."""
    neighbours = tuple(entries["neighbours"])
    optional: dict[str, Any] = {n: np.array([float(entries[n])]) for n in OPTIONAL if n in entries}
    node = Side(
        role=entries["role"],
        terms=terms_from_dict(entries),
        names=(entries["name"],),
        degree=np.array([len(neighbours)]),
        minimum=np.array([float(entries["min"])]),
        maximum=np.array([limit_from_json(entries["max"])]),
        holds=np.array([Holds[entries["holds"].upper()]]),
        level=(tuple(map(float, entries["level"])),),
        budget=np.array([limit_from_json(entries["budget"])]),
        public=np.array(entries["utility_less_cost"], dtype=np.float64),
        routes=routes_from_dict(entries, len(neighbours)),
        **optional,
    )
    if (
        node.role not in get_args(Role)
        or node.public.shape != (len(set(neighbours)),)
        or len(node.public) != len(neighbours)
        or not 0 <= node.minimum[0] <= node.maximum[0]
        or not node.budget[0] >= 0
        or (node.weight is None) == (node.terms.fairness > 0)
        or not all(0 < cells[0] < math.inf for cells in optional.values())
        or not all(isinstance(name, str) and name for name in (*node.names, *neighbours))
    ):
        raise ValueError("declaration")
    return node, neighbours


def common_ground(node: Side, neighbours: tuple[str, ...], keys: list[str]) -> Declaration:
    """What a node and its coordinator must agree on. Its budget and solver are its own affair."""
    entries = declare(node, neighbours) | {"neighbour_keys": keys}
    del entries["budget"], entries["local_solver"]
    # The path of a user's code differs by machine.
    entries["mechanism"] = mechanism_of(node.terms.mechanism).name
    if isinstance(utility := node.terms.utility, CustomUtility):
        entries["utility"] = ["custom", utility.gradient_bound]
    return entries


def differences(ours: Declaration, theirs: Declaration, here: str, there: str) -> list[str]:
    found = []
    for key in (*ours, *sorted(LATER.intersection(theirs).difference(ours))):
        mine, other = ours.get(key), theirs.get(key)
        if isinstance(other, tuple):
            other = list(other)
        if mine == other:
            continue
        if isinstance(mine, list) and isinstance(other, list) and len(mine) == len(other) > 2:
            at = next(at for at in range(len(mine)) if mine[at] != other[at])
            key, mine, other = f"{key}[{at}]", mine[at], other[at]
        found.append(f"{key} is {other!r:.80} {there}, but {mine!r:.80} {here}")
    return found
