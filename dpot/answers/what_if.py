"""A `Margin`, in sentences."""

import math

import numpy as np

from dpot.answers import margins
from dpot.answers.margins import Margin
from dpot.answers.standing import Standing
from dpot.results.text import listed, number, shown
from otnode.step.utilities import utility_of


def if_node_moved(standing: Standing, node: int) -> str:
    """For a node that is at a bound."""
    run, name = standing.run, name_of(standing, node)
    sign = 1 if not standing.nodes.up[node] else -1
    forced = standing.is_fixed(node)
    source = run.role(node) == "source"
    if forced:
        opening = f"If {name} had to {'send' if source else 'get'} one more"
    elif sign < 0:
        opening = f"If {name}'s minimum were one lower"
    else:
        opening = f"If {name} had {'one more to send' if source else 'room for one more'}"
    margin = margins.at_node(standing, node, sign)
    if margin.kind == "stuck" and forced:
        return f"{opening}, no plan could keep every bound."
    if margin.kind == "stuck":
        return f"{opening}, nothing would change: other bounds leave no way to use that."
    if margin.kind == "relief":
        cut = names_of(standing, margin.takers)
        return f"{opening}, that would ease the shortage at {cut}, whatever the values are."
    return f"{opening}, {_outcome(standing, margin, node, sign)}"


def if_route_moved(standing: Standing, edge: int) -> str | None:
    """For a route at its maximum."""
    if (margin := margins.at_route(standing, edge)) is None:
        return None
    return f"If {_route(standing, edge)} could carry one more, {_outcome(standing, margin)}"


def name_of(standing: Standing, node: int) -> str:
    return shown(standing.run.names[node], 60, 12)


def names_of(standing: Standing, nodes: list[int]) -> str:
    return listed([name_of(standing, node) for node in nodes])


def _route(standing: Standing, edge: int) -> str:
    return " → ".join(name_of(standing, end) for end in standing.run.ends[:, edge].tolist())


def _outcome(standing: Standing, margin: Margin, node: int | None = None, sign: int = 1) -> str:
    if margin.kind == "idle":
        return "nothing would be gained."
    worth = _by(standing, *margin.worth)
    if node is None:
        return f"the total utility would {worth or 'not fall'}." + _way(standing, margin)
    if margin.kind == "open":
        text = _changes(standing, margin.takers, node, sign, "could")
        if margin.worth[0] <= 0 and not standing.is_fixed(node):
            text += ", or nothing might change"
        text += ". That turns on values which the trace does not show."
        return text + f" The total utility would {worth}." * bool(worth)
    text = _changes(standing, margin.takers, node, sign, "would") + "."
    text += " It is worth the same at each." * (len(margin.takers) > 1)
    if not worth:
        text += " The trace does not show what that is worth."
    elif margin.apart:
        text += (
            f" Apart from {name_of(standing, node)}'s own private value of that unit, the total "
            f"utility would {worth}."
        )
    else:
        text += f" The total utility would {worth}."
    return text + _way(standing, margin)


def _changes(standing: Standing, takers: list[int], node: int, sign: int, verb: str) -> str:
    """Who makes up for it: those on the other side move with the node, and its own against it."""
    clauses = []
    for role, does in (("target", "get"), ("source", "send")):
        if group := [taker for taker in takers if standing.run.role(taker) == role]:
            more = (sign > 0) != (role == standing.run.role(node))
            who = "one of " * (len(group) > 1) + names_of(standing, group)
            clauses.append(f"{who} {verb} {does} one {'more' if more else 'less'}")
    return ", or ".join(clauses)


def _by(standing: Standing, low: float, high: float) -> str:
    """Empty if nothing is known. A price is found only so closely: a tiny one is 0."""
    network = standing.run.network
    used = np.abs(network.public[standing.amounts > 0])
    ranges = [abs(end) for side in network.sides for end in side.terms.value_range or ()]
    linear = not _curved(standing)
    scale = min((size for size in (*used.tolist(), *ranges) if size), default=0.0) * linear
    low, high = (0.0 if abs(end) <= 1e-4 * scale + 1e-9 else end for end in (low, high))
    if low < 0 < high:
        if math.isfinite(high):
            return f"rise by at most {number(high, 3)}"
        return f"fall by at most {number(-low, 3)}" if math.isfinite(low) else ""
    if not low and not high:
        return "stay as it is"
    near, far = sorted((abs(low), abs(high)))
    size = " to ".join(dict.fromkeys(number(end, 3) for end in (near, far)))
    if math.isinf(far):
        size = f"at least {number(near, 3)}" if near else ""
    elif not near:
        size = f"at most {number(far, 3)}"
    return size and f"{'rise' if high > 0 else 'fall'} by {size}"


def _curved(standing: Standing) -> bool:
    """Settling after noisy rounds adds a curved term of its own."""
    network = standing.run.network
    held = [side.terms.utility for side in network.sides if side.has_secret.any()]
    curved = any(utility_of(utility).curved or network.noisy_rounds for utility in held)
    return curved or bool(network.targets.terms.fairness)


def _way(standing: Standing, margin: Margin) -> str:
    moves = [f"{_route(standing, edge)} {sign:+d}" for edge, sign in margin.moves.items()]
    way = "One way" if len(margin.takers) > 1 else "The way"
    text = f" {way}: {listed(moves)}." if len(moves) > 1 else ""
    if _curved(standing):
        return text + " That is the rate for a small change."
    if margin.lasts < 1:
        return text + f" That rate holds for the first {number(margin.lasts, 3)} of a unit."
    if 2 <= margin.lasts < math.inf:
        return text + f" That holds for at least {number(math.floor(margin.lasts + 1e-3))} units."
    return text
