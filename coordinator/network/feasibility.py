"""Whether a network has a best plan at all, from public values alone."""

import math
from functools import partial

import numpy as np

from coordinator.network.flows import EXACT, Market, short_groups
from coordinator.network.network import Network
from coordinator.network.obstacle import VERBS, Obstacle, first_few, named_nodes, named_routes
from coordinator.network.packs import unpackable
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Holds, Side
from otnode.step.utilities import utility_of

SLACK = 2e-7
"""A bound may give by this share of itself, so that shares typed as 0.33333333 add up. Whole
numbers are counts, and do not give."""

_COUNTS = 2.0**40
"""A larger number may be whole only because a double has no room for its fraction."""


def obstacles(network: Network) -> list[Obstacle]:
    return (shortfalls(network) or unpackable(network)) + _endless_edges(network)


def require_solvable(network: Network) -> None:
    if found := obstacles(network):
        raise InputError(*(obstacle.message for obstacle in found))


def shortfalls(network: Network) -> list[Obstacle]:
    """The groups whose minima cannot be met.

    Set aside what the routes must carry. If each side's minima then fit under the other side's
    maxima, one plan meets both (Mendelsohn and Dulmage).
    """
    return overfilled(network) or [
        *unserved(network, network.targets),
        *unserved(network, network.sources),
    ]


def overfilled(network: Network) -> list[Obstacle]:
    """The nodes whose routes must carry more than their max."""
    if network.routes is None:
        return []
    least, found = network.routes.minimum, []
    for side in network.sides:
        over = np.zeros(len(side.names), dtype=np.bool_)
        for whole in (False, True):
            forced = network.totals(side, _eased(network, least, -1, whole))
            over |= forced > _eased(network, side.maximum, 1, whole)
        found += first_few(np.flatnonzero(over).tolist(), partial(_excess, network, side))
    return found


def unserved(network: Network, side: Side) -> list[Obstacle]:
    """The groups on one side that need more than they can reach. No node may be `overfilled`."""
    other = network.opposite(side)
    bounds = [side.minimum, other.maximum, *(network.routes or ())]
    counts = all((_is_count(network, bound) | np.isinf(bound)).all() for bound in bounds)
    for whole in (True,) if counts else (False, True):
        need, stock, *routes = (
            _eased(network, bound, way, whole)
            for bound, way in zip(bounds, (-1, 1) * 2, strict=False)
        )
        groups = short_groups(market(network, side, need, stock, *routes), whole=whole)
        groups = [(a[a < len(side.names)], b[b < len(other.names)]) for a, b in groups]
        if groups := [group for group in groups if len(group[0])]:
            return first_few(groups, lambda group: _shortfall(network, side, *group))
    return []


def market(network: Network, side: Side, need: Floats, stock: Floats, *routes: Floats) -> Market:
    """What `side` still needs and the other has left, once every route carries its least."""
    other = network.opposite(side)
    ends = network.ends(side.role), network.ends(other.role)
    if not routes:
        return Market(need, stock, *ends)
    least, most = routes
    need, stock = need - network.totals(side, least), stock - network.totals(other, least)
    return Market(np.maximum(need, 0), np.maximum(stock, 0), *ends).capped(most - least)


def _is_count(network: Network, bounds: Floats) -> Flags:
    largest = EXACT if network.options.whole_units else _COUNTS
    return np.asarray((bounds == np.floor(bounds)) & (bounds < largest))


def _eased(network: Network, bounds: Floats, way: int, whole: bool) -> Floats:
    """Minima (`way` is -1) or maxima (1) with their slack, or as the whole numbers beyond them."""
    eased = bounds * (1 + way * SLACK)
    if not whole:
        return eased
    return np.where(_is_count(network, bounds), bounds, way * np.ceil(way * eased))


def _excess(network: Network, side: Side, node: int) -> Obstacle:
    edges, least = network.edges_of(side, node), network.limits.minimum
    edges = edges[least[edges] > 0]
    forced, most = math.fsum(least[edges]), side.maximum[node]
    message = (
        f"infeasible: {named_nodes(side, [node])} can {VERBS[side.role]} at most {most:.15g}, but "
        f"{named_routes(network, edges)} must carry at least {forced:.15g}: "
        f"{forced - most:.8g} too much"
    )
    return Obstacle(message, side.role, (node,))


def _shortfall(network: Network, side: Side, nodes: Ints, neighbours: Ints) -> Obstacle:
    other, (least, most) = network.opposite(side), network.limits
    ours = np.isin(network.ends(side.role), nodes)
    theirs = np.isin(network.ends(other.role), neighbours)
    full, owed = np.flatnonzero(ours & ~theirs), np.flatnonzero(theirs & ~ours & (least > 0))
    need, room = math.fsum(side.minimum[nodes]), math.fsum(other.maximum[neighbours])
    carried, promised = math.fsum(most[full]), math.fsum(least[owed])
    causes = []
    if len(neighbours):
        causes.append(
            f"can reach only {named_nodes(other, neighbours)}, which can {VERBS[other.role]} "
            f"at most {room:.15g}"
        )
    if len(owed):
        causes.append(f"of which {named_routes(network, owed)} must carry {promised:.15g}")
    if len(full):
        besides = "and beyond that " * len(causes[:1])
        causes.append(f"{besides}{named_routes(network, full)} can carry at most {carried:.15g}")
    lacking = f": a shortfall of {need - room + promised - carried:.8g}"
    message = (
        f"infeasible: {named_nodes(side, nodes)} must {VERBS[side.role]} at least {need:.15g}"
        f"{' in all' * (len(nodes) > 1)}, but "
        f"{', '.join(causes) + lacking if causes else 'has no edge'}"
    )
    return Obstacle(
        message, side.role, tuple(nodes.tolist()), tuple(neighbours.tolist()), short=True
    )


def _endless_edges(network: Network) -> list[Obstacle]:
    """Whether an edge gains must not depend on a private value, or refusing would reveal it."""
    uncapped = [np.isinf(side.maximum)[network.ends(side.role)] for side in network.sides]
    edges = np.flatnonzero(uncapped[0] & uncapped[1] & np.isinf(network.limits.maximum))
    if not len(edges):
        return []
    slope, creeps = network.public[edges], np.full(len(edges), network.targets.terms.fairness > 0)
    for side in network.sides:
        top = _top_values(side)[network.ends(side.role)[edges]]
        lasting, fading = utility_of(side.terms.utility).ceiling(top)
        # A gain that fades never stops, and with no range nobody can say how far it reaches.
        creeps |= fading > 0
        slope = slope + lasting + 0 * fading
    endless = np.flatnonzero(~(slope < 0) & (creeps | (slope != 0)))

    def describe(at: int) -> Obstacle:
        edge = int(edges[at])
        source, target = (named_nodes(s, network.ends(s.role)[[edge]]) for s in network.sides)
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

    return first_few(endless.tolist(), describe)


def _top_values(side: Side) -> Floats:
    """The most that each node's private value can be. NaN where no range is declared."""
    top = np.nan if side.terms.value_range is None else side.terms.value_range[1]
    return np.where(side.holds == Holds.NOTHING, 0.0, top)
