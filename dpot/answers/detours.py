"""The best way to use a unit that has to open a route, or to move a node off its bound.

It is a linear programme in how far each amount and each total rises or falls from the plan.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

from coordinator.network.programme import incidence
from dpot.answers.standing import Standing
from otnode.model.groups import Floats
from otnode.model.side import Holds

MOST_EDGES = 200_000
_FAR = 1e3
"""A limit on a worth counts as none from this many times the largest worth that is known."""
_WIDEST = 1e6
"""Beside a worth with no limit, known ones may span no more than this, or they would be lost."""


class Detour(NamedTuple):
    """The moves that are worth the most at the worst, with their least and most worth. They are
    `sure` if no others can be worth more, whatever the values were."""

    moves: dict[int, int]
    worth: tuple[float, float]
    sure: bool


def best_detour(standing: Standing, node: int = -1, sign: int = 1, edge: int = -1) -> Detour | None:
    """For one more unit at `node` or on `edge`. None unless a unit's worth is constant."""
    run, network = standing.run, standing.run.network
    if network.targets.terms.fairness or network.edges > MOST_EDGES:
        return None
    if (known := _worths(standing)) is None:
        return None
    up, down = (
        np.where(np.concatenate(rooms) > 0, np.inf, 0.0)
        for rooms in zip(standing.edges, standing.nodes, strict=True)
    )
    at, least = edge if node < 0 else network.edges + node, np.zeros((2, len(up)))
    way, fixed = int(sign < 0), node >= 0 and standing.is_fixed(node)
    (up, down)[way][at], least[way, at] = 1.0, float(fixed)
    bounds = np.column_stack([least.ravel(), np.concatenate([up, down])])
    balance = scipy.sparse.hstack([incidence(network), -scipy.sparse.eye_array(len(run.names))])
    rows, zeros = scipy.sparse.hstack([balance, -balance]), np.zeros(len(run.names))
    sizes = np.abs(np.append(network.public, known[0, np.isclose(known[0], known[1], rtol=1e-6)]))
    unit, largest = np.quantile(sizes[sizes > 0], (0.25, 1)) if sizes.any() else (1.0, 1.0)
    known = np.where(np.abs(known) > _FAR * largest, [[-np.inf], [np.inf]], known)
    if np.isinf(known).any() and largest > _WIDEST * unit:
        return None
    low, high = np.clip(known, -(_FAR**2) * largest, _FAR**2 * largest) / unit

    def best(rising: Floats, falling: Floats) -> tuple[Floats, float] | None:
        costs = np.concatenate([-rising, falling])
        found = linprog(costs, A_eq=rows, b_eq=zeros, bounds=bounds, method="highs-ds")
        if found.status != 0:  # no limit, which a rough plan or a wide doubt can lead to
            return None
        return np.rint(np.subtract(*found.x.reshape(2, -1))), -float(found.fun)

    if (safest := best(low, high)) is None:
        return None
    change, gain = safest
    change *= fixed or gain > 1e-7
    # They are best for all values if they are best for those that suit them least.
    rival = best(np.where(change > 0, low, high), np.where(change < 0, high, low))
    used = np.flatnonzero(change)
    ends = np.sort(change[used] * known[:, used], axis=0).sum(axis=1)
    moves = {one: int(change[one]) for one in used[used < network.edges].tolist()}
    sure = rival is not None and rival[1] <= gain + 1e-6
    return Detour(moves, (float(ends[0]), float(ends[1])), sure)


def _worths(standing: Standing) -> Floats | None:
    """The least and the most for a unit on each edge, and then in each node's total. A node's
    single value counts in its total, since a unit that merely changes route leaves it alone."""
    run, network = standing.run, standing.run.network
    if standing.values is None:
        return None
    edges, nodes = np.tile(network.public, (2, 1)), np.zeros((2, len(run.names)))
    for side, ends in zip(network.sides, run.ends, strict=True):
        values = standing.values[side.role]
        single = side.holds[network.ends(side.role)] == Holds.NODE
        edges[:, ~single] += values[:, ~single]
        nodes[:, ends[single]] = values[:, single]
    return np.concatenate([edges, nodes], axis=1)
