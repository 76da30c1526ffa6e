"""A reason why a network has no best plan, and the words that such reasons share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from coordinator.network.names import listed
from coordinator.network.network import Network
from otnode.disk.log import printable
from otnode.model.groups import Ints
from otnode.model.side import Role, Side

VERBS = {"source": "send", "target": "receive"}

_SHOWN = 25


@dataclass(frozen=True)
class Obstacle:
    """A group of `nodes` of one `role` that cannot be served by the `neighbours` they reach, or
    else an `edge` that is at fault. All are indices."""

    message: str
    role: Role | None = None
    nodes: tuple[int, ...] = ()
    neighbours: tuple[int, ...] = ()
    edge: int | None = None
    short: bool = False
    """Whether lower minimums for these nodes would remove it."""


def first_few(cases: list[Any], describe: Callable[[Any], Obstacle]) -> list[Obstacle]:
    found = [describe(case) for case in cases[:_SHOWN]]
    if len(cases) > _SHOWN:
        more = f" (and {len(cases) - _SHOWN:,} more like it)"
        found[-1] = replace(found[-1], message=found[-1].message + more)
    return found


def named_nodes(side: Side, nodes: Ints | list[int]) -> str:
    names = printable(listed([side.names[node] for node in nodes]))
    return f"{side.role}{'s' if len(nodes) > 1 else ''} {names}"


def named_routes(network: Network, edges: Ints | list[int]) -> str:
    sources, targets = network.sources.names, network.targets.names
    names = [f"{sources[network.source[k]]} to {targets[network.target[k]]}" for k in edges]
    return f"the route{'s' if len(edges) > 1 else ''} {printable(listed(names))}"
