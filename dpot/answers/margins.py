"""What one more unit at a bound would change.

At an optimum, a unit is worth the same wherever routes that are off their bounds can carry it. So
if they lead to a node that is off its bounds too, that node takes it, whatever the private values
are. If they lead to none, the unit needs a route or a node that is held now. Which one is best
then turns on the values, and is said only if what the trace shows of them decides it.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order

from dpot.answers.detours import best_detour
from dpot.answers.standing import Standing
from otnode.model.groups import Flags, Ints

UNKNOWN = (-math.inf, math.inf)


@dataclass(frozen=True)
class Margin:
    """What follows from moving one bound.

    - `taken`: each edge in `moves` changes by that sign, for at least `lasts` units. `takers` are
      the nodes whose totals make up for it: the one on that way, and then others that tie with it.
    - `open`: one of `takers` might make up for it.
    - `relief`: it goes to `takers`, which a shortage has cut.
    - `stuck`: no node could make up for it.
    - `idle`: nothing would be gained.

    `worth` is the least and the most that the total utility would change by. If `apart`, that
    leaves out the private value of the node asked about.
    """

    kind: Literal["taken", "open", "relief", "stuck", "idle"]
    takers: list[int] = field(default_factory=list)
    moves: dict[int, int] = field(default_factory=dict)
    lasts: float = 0.0
    worth: tuple[float, float] = UNKNOWN
    apart: bool = False


def at_node(standing: Standing, node: int, sign: int) -> Margin:
    """Raise a node's maximum (sign 1), or lower its minimum (-1). If they are one, both move."""
    run, nodes, edges = standing.run, standing.nodes, standing.edges
    alike = run.is_source == run.is_source[node]
    reached, _ = _reach(standing, node, edges.towards(sign) > 0, edges.towards(-sign) > 0)
    if (sign > 0) == run.is_source[node] and len(short := reached[run.shortfall[reached] > 0]):
        met = standing.minimum[short] / run.asked[short]
        return Margin("relief", short[met <= met.min() + 1e-6].tolist())
    room = np.where(alike, nodes.towards(-sign), nodes.towards(sign))
    if not len(able := reached[room[reached] > 0]):
        return Margin("stuck")

    tied, before = _reach(standing, node, edges.free, edges.free)
    if len(takers := tied[nodes.free[tied]]):
        moves, at = {}, int(takers[0])
        while at != node:
            own, others = run.routes_of(at)
            last = int(own[others == before[at]][0])
            moves[last], at = sign if alike[before[at]] else -sign, int(before[at])
        moves = dict(reversed(moves.items()))
        lasts = _lasts(standing, moves, node)
        return Margin("taken", takers.tolist(), moves, lasts, *_worth(standing, node, moves))

    detour = best_detour(standing, node=node, sign=sign)
    if detour is not None and detour.sure:
        return _following(standing, detour.moves, detour.worth, node)
    least = -math.inf if detour is None else detour.worth[0]
    return Margin("open", able.tolist(), worth=(least, _at_best(standing, node, sign)))


def at_route(standing: Standing, edge: int) -> Margin | None:
    """Raise a route's maximum. None where the public values do not show what follows."""
    detour = None if standing.run.shortfall.any() else best_detour(standing, edge=edge)
    if detour is None or not detour.sure:
        return None
    return _following(standing, detour.moves, detour.worth, edge=edge)


def _reach(standing: Standing, node: int, out: Flags, back: Flags) -> tuple[Ints, Ints]:
    """The other nodes that `node` leads to, nearest first, and the one before each. An edge in
    `out` leads away from its side, and one in `back` towards it."""
    run = standing.run
    near, far = run.ends if run.is_source[node] else run.ends[::-1]
    arcs = np.concatenate([near[out], far[back]]), np.concatenate([far[out], near[back]])
    graph = scipy.sparse.csr_array((np.ones(len(arcs[0])), arcs), shape=(len(run.names),) * 2)
    order, before = breadth_first_order(graph, node)
    return order[1:], before


def _shifts(standing: Standing, moves: dict[int, int]) -> dict[int, int]:
    """The totals that change, each with its sign."""
    change = np.zeros(standing.run.network.edges)
    change[list(moves)] = list(moves.values())
    totals = standing.run.totals(change)
    return {at: int(totals[at]) for at in np.flatnonzero(totals).tolist()}


def _lasts(standing: Standing, moves: dict[int, int], node: int = -1, edge: int = -1) -> float:
    """Until the moves meet a bound other than that of `node` or `edge`."""
    shifts = _shifts(standing, moves)
    rooms = [standing.edges.towards(sign)[at] for at, sign in moves.items() if at != edge]
    rooms += [standing.nodes.towards(sign)[at] for at, sign in shifts.items() if at != node]
    return float(min(rooms, default=math.inf))


def _following(
    standing: Standing,
    moves: dict[int, int],
    worth: tuple[float, float],
    node: int = -1,
    edge: int = -1,
) -> Margin:
    if not moves:
        return Margin("idle", worth=worth)
    takers = [at for at in _shifts(standing, moves) if at != node]
    return Margin("taken", takers, moves, _lasts(standing, moves, node, edge), worth)


def _worth(
    standing: Standing, node: int, moves: dict[int, int]
) -> tuple[tuple[float, float], bool]:
    """Of moves along free edges, of which the first is at `node`. And whether it is `apart`."""
    network = standing.run.network
    if not network.has_secrets:
        worth = sum(sign * network.public[edge] for edge, sign in moves.items())
        worth += sum(sign * standing.evening(at) for at, sign in _shifts(standing, moves).items())
        return (float(worth), float(worth)), False
    edge, sign = next(iter(moves.items()))
    if (price := standing.price(node, edge)) is None:
        return UNKNOWN, False
    low, high = standing.own_value(node, edge)
    apart = not math.isclose(low, high, rel_tol=1e-6, abs_tol=1e-9)
    worth, doubt = sign * (price + (0.0 if apart else low)), standing.doubt(list(moves))
    doubt *= doubt > 1e-3 * abs(worth)
    return (worth - doubt, worth + doubt), apart


def _at_best(standing: Standing, node: int, sign: int) -> float:
    """The utility is concave in the bound, so any price that suits the plan limits the gain."""
    own = standing.run.routes_of(node)[0]
    for edge in own[standing.edges.free[own]].tolist():
        if (price := standing.price(node, edge)) is not None:
            best = max(sign * (price + value) for value in standing.own_value(node, edge))
            return best + standing.doubt([edge])
    return math.inf
