"""Whether a network has a best plan at all, from public values alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coordinator.network.flows import short_groups
from coordinator.network.names import listed
from coordinator.network.network import Network
from otnode.disk.log import printable
from otnode.model.errors import InputError
from otnode.model.groups import Floats, Ints
from otnode.model.side import Holds, Role, Side
from otnode.step.utilities import utility_of

SLACK = 2e-7
"""Every bound may give by this share of itself, so that shares typed as 0.33333333 add up."""

_SHOWN = 25


@dataclass(frozen=True)
class Obstacle:
    """Why no best plan exists: a group of `nodes` of one `role` that cannot be served by the
    `neighbours` they reach, or else an `edge` that may gain without end. All are indices."""

    message: str
    role: Role | None = None
    nodes: tuple[int, ...] = ()
    neighbours: tuple[int, ...] = ()
    edge: int | None = None


def obstacles(network: Network) -> list[Obstacle]:
    return shortfalls(network) + _endless_edges(network)


def require_solvable(network: Network) -> None:
    if found := obstacles(network):
        raise InputError(*(obstacle.message for obstacle in found))


def shortfalls(network: Network) -> list[Obstacle]:
    """The groups whose minima cannot be met.

    Edges have no bounds of their own, so if each side's minima fit under the other side's maxima,
    one plan meets both (Mendelsohn and Dulmage).
    """
    return [
        *_unserved(network, network.targets, network.sources),
        *_unserved(network, network.sources, network.targets),
    ]


def _unserved(network: Network, side: Side, other: Side) -> list[Obstacle]:
    groups = short_groups(
        side.minimum * (1 - SLACK),
        other.maximum * (1 + SLACK),
        network.ends(side.role),
        network.ends(other.role),
    )
    return _first_few(groups, lambda group: _shortfall(side, other, *group))


def _shortfall(side: Side, other: Side, nodes: Ints, neighbours: Ints) -> Obstacle:
    need, room = math.fsum(side.minimum[nodes]), math.fsum(other.maximum[neighbours])
    must, can = ("receive", "send") if side.role == "target" else ("send", "receive")
    in_all = " in all" if len(nodes) > 1 else ""
    message = f"infeasible: {_group(side, nodes)} must {must} at least {need:.12g}{in_all}, but "
    if len(neighbours):
        message += (
            f"can reach only {_group(other, neighbours)}, which can {can} at most {room:.12g}: "
            f"a shortfall of {need - room:.8g}"
        )
    else:
        message += "has no edge"
    return Obstacle(message, side.role, tuple(nodes.tolist()), tuple(neighbours.tolist()))


def _group(side: Side, nodes: Ints) -> str:
    names = printable(listed([side.names[node] for node in nodes]))
    return f"{side.role}{'s' if len(nodes) > 1 else ''} {names}"


def _endless_edges(network: Network) -> list[Obstacle]:
    """Whether an edge gains must not depend on a private value, or refusing would reveal it."""
    uncapped = [np.isinf(side.maximum)[network.ends(side.role)] for side in network.sides]
    edges = np.flatnonzero(uncapped[0] & uncapped[1])
    if not len(edges):
        return []
    slope, creeps = network.public[edges], np.zeros(len(edges), dtype=np.bool_)
    for side in network.sides:
        top = _top_values(side)[network.ends(side.role)[edges]]
        lasting, fading = utility_of(side.terms.utility).ceiling(top)
        # A gain that fades never stops, and with no range nobody can say how far it reaches.
        creeps |= fading > 0
        slope = slope + lasting + 0 * fading
    endless = np.flatnonzero(~(slope < 0) & (creeps | (slope != 0)))

    def describe(at: int) -> Obstacle:
        edge = int(edges[at])
        source, target = (_group(s, network.ends(s.role)[[edge]]) for s in network.sides)
        if not np.isnan(slope[at]):
            cause = "their edge can gain from every further unit. Give one of them a max"
        elif not all(utility_of(side.terms.utility).exact for side in network.sides):
            cause = "a custom utility may gain without end. Give one of them a max"
        else:
            cause = (
                "their edge's private values have no declared range, so it may gain without end. "
                "Give one of them a max, or declare the range"
            )
        return Obstacle(f"unbounded: {source} and {target} have no max, and {cause}", edge=edge)

    return _first_few(endless.tolist(), describe)


def _top_values(side: Side) -> Floats:
    """The most that each node's private value can be. NaN where no range is declared."""
    top = np.nan if side.terms.value_range is None else side.terms.value_range[1]
    return np.where(side.holds == Holds.NOTHING, 0.0, top)


def _first_few(cases: list[Any], describe: Callable[[Any], Obstacle]) -> list[Obstacle]:
    found = [describe(case) for case in cases[:_SHOWN]]
    if len(cases) > _SHOWN:
        more = f" (and {len(cases) - _SHOWN:,} more like it)"
        found[-1] = replace(found[-1], message=found[-1].message + more)
    return found
