"""One node's public declaration as plain data: its folder stores it, its coordinator checks it."""

import math
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from otnode.model.side import CustomUtility, Holds, LocalSolver, Mechanism, Role, Side, Terms

Declaration = dict[str, Any]


def terms_to_dict(terms: Terms) -> dict[str, Any]:
    return asdict(terms) | {"value_range": terms.value_range and list(terms.value_range)}


def terms_from_dict(entries: dict[str, Any]) -> Terms:
    utility, value_range, levels = entries["utility"], entries["value_range"], entries["levels"]
    terms = Terms(
        mechanism=entries["mechanism"],
        noisy_rounds=int(entries["noisy_rounds"]),
        utility=utility if utility in ("linear", "log") else CustomUtility(**utility),
        value_range=None if value_range is None else (float(value_range[0]), float(value_range[1])),
        levels=None if levels is None else int(levels),
        local_solver=entries["local_solver"],
    )
    low, high = terms.value_range or (0, 1)
    if (
        terms.mechanism not in get_args(Mechanism)
        or terms.local_solver not in get_args(LocalSolver)
        or (terms.noisy_rounds > 0) != (terms.mechanism == "output")
        or not -math.inf < low < high < math.inf
        or (terms.levels is not None and terms.levels < 2)
    ):
        raise ValueError("terms")
    return terms


def limit_to_json(limit: float) -> float | None:
    return None if math.isinf(limit) else float(limit)


def limit_from_json(limit: float | None) -> float:
    return math.inf if limit is None else float(limit)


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
    }


def declared(entries: Declaration) -> tuple[Side, tuple[str, ...]]:
    """Undo `declare`."""
    neighbours = tuple(entries["neighbours"])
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
    )
    if (
        node.role not in get_args(Role)
        or node.public.shape != (len(set(neighbours)),)
        or len(node.public) != len(neighbours)
        or not 0 <= node.minimum[0] <= node.maximum[0]
        or not node.budget[0] >= 0
        or not all(isinstance(name, str) and name for name in (*node.names, *neighbours))
    ):
        raise ValueError("declaration")
    return node, neighbours


def common_ground(node: Side, neighbours: tuple[str, ...], keys: list[str]) -> Declaration:
    """What a node and its coordinator must agree on. Its budget and solver are its own affair."""
    entries = declare(node, neighbours) | {"neighbour_keys": keys}
    del entries["budget"], entries["local_solver"]
    if isinstance(utility := node.terms.utility, CustomUtility):  # its path differs by machine
        entries["utility"] = ["custom", utility.gradient_bound]
    return entries


def differences(ours: Declaration, theirs: Declaration, here: str, there: str) -> list[str]:
    found = []
    for key in ours:
        mine, other = ours[key], theirs.get(key)
        if isinstance(other, tuple):
            other = list(other)
        if mine == other:
            continue
        if isinstance(mine, list) and isinstance(other, list) and len(mine) == len(other) > 2:
            at = next(at for at in range(len(mine)) if mine[at] != other[at])
            key, mine, other = f"{key}[{at}]", mine[at], other[at]
        found.append(f"{key} is {other!r:.80} {there}, but {mine!r:.80} {here}")
    return found
