"""Turn 349.9999853532733 into 350. It reads the plan and public values only.

A total that the negotiation left next to a bound is taken to lie on it. A forest of the largest
amounts then follows from those totals by subtraction, and every other amount is written short.
Where the optimum is a vertex, this gives that vertex.
"""

import heapq
import math

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.network.programme import node_bounds
from coordinator.network.scales import Scales
from otnode.model.groups import Flags, Floats, Ints
from otnode.step.utilities import utility_of

_NEAR = (1e-4, 2e-6, 1e-9)
"""How close to a bound counts as on it, as a share. Each is tried if the last one did harm."""

_DIGITS = 13
_REPAIRS = 6
_LARGE = 20_000


def polished(network: Network, plan: Floats) -> Floats:
    """The plan in clean numbers, or as it is if that would break a bound or cost utility."""
    plan = np.clip(plan, *network.limits)
    if network.edges > _LARGE and network.options.tolerance >= _NEAR[0]:
        return plan  # it was asked to be quick and rough, and may be near no vertex
    short = _shortened(plan, min(network.options.tolerance, BOUND_TOLERANCE) / 2)
    short[_is_dust(network, plan)] = 0.0
    for near in _NEAR:
        clean = _on_bounds(network, plan, short, near)
        if network.violation(clean) <= 0.9 * BOUND_TOLERANCE and _harmless(network, plan, clean):
            return clean
    return plan


def _shortened(amounts: Floats, share: float) -> Floats:
    """With the fewest decimals that move each by no more than this share of itself."""
    short, left = amounts.copy(), np.flatnonzero(amounts > 1e-200)
    decimals = np.maximum(-np.floor(np.log10(amounts[left])) - 1, 0)
    for _ in range(_DIGITS + 1):
        rounded = np.rint(amounts[left] * 10**decimals) / 10**decimals
        close = np.abs(rounded - amounts[left]) <= share * amounts[left]
        short[left[close]] = rounded[close]
        left, decimals = left[~close], decimals[~close] + 1
    return short


def _is_dust(network: Network, plan: Floats) -> Flags:
    """Whether an amount is too small to matter to either end. If a total needs it, it returns."""
    size = Scales(network).size
    for side in network.sides:
        ends = network.ends(side.role)
        size = np.minimum(size, np.where(side.minimum > 0, side.minimum, np.inf)[ends])
        if side.weight is not None:
            size = np.minimum(size, (side.weight + network.totals(side, plan))[ends])
    if _is_curved(network):
        size = np.minimum(size, 1.0)
    return np.asarray((plan < BOUND_TOLERANCE * size) & (network.limits.minimum == 0))


def _is_curved(network: Network) -> bool:
    held = (side for side in network.sides if side.has_secret.any())
    return any(utility_of(side.terms.utility).curved for side in held)


def _harmless(network: Network, plan: Floats, clean: Floats) -> bool:
    """Undoing what a plan gained by passing its bounds is no harm."""
    share = network.options.tolerance + network.violation(plan)
    loss = network.public @ (plan - clean) + network.fairness(plan) - network.fairness(clean)
    if not network.has_secrets:
        return bool(loss <= share * (np.abs(network.public) @ plan + network.fairness(plan)))
    # Private values are not known here, so the plan itself must hardly move. That goes for each
    # node too: a small one may be worth more than all the rest.
    slope = 1 / (1 + plan) if _is_curved(network) else np.ones(len(plan))
    moved, allowed = slope * np.abs(clean - plan), 10 * share * slope * plan
    if moved.sum() > allowed.sum():
        return False
    excess = np.where(_is_dust(network, plan), 0, moved - allowed)
    return all((network.totals(side, excess) <= 0).all() for side in network.sides)


def _bound_near(amounts: Floats, least: Floats, most: Floats, near: float) -> Floats:
    """NaN where there is none."""
    bound = np.where(most - amounts < amounts - least, most, least)
    return np.where(np.abs(amounts - bound) <= near * bound, bound, np.nan)


def _on_bounds(network: Network, plan: Floats, short: Floats, near: float) -> Floats:
    ends = np.stack([network.source, network.target + len(network.source_names)])
    least, most = node_bounds(network)

    def totals(amounts: Floats) -> Floats:
        return np.concatenate([network.totals(side, amounts) for side in network.sides])

    total, limit = totals(plan), _bound_near(plan, *network.limits, near)
    goal, loose = _bound_near(total, least, most, near), np.isnan(limit)
    start = np.where(loose, short, limit)
    # Where every total of a part is on a bound, the one that seemed furthest inside takes the rest.
    inside = np.maximum(np.minimum(total - least, most - total), 1e-12 * total)
    roots = np.argsort(-inside, kind="stable")
    for _ in range(_REPAIRS):
        branches = _forest(ends, plan, np.flatnonzero(loose), np.isnan(goal), roots)
        found = start.copy()
        found[[edge for edge, _, _ in branches]] = 0.0
        load, goals = totals(found).tolist(), goal.tolist()
        for edge, node, parent in reversed(branches):
            decimals = _DIGITS - math.ceil(math.log10(goals[node] or 1))
            found[edge] = amount = round(goals[node] - load[node], max(decimals, 0)) + 0.0
            load[parent] += amount
        clean = np.clip(found, *network.limits)
        total, cut = totals(clean), clean != found
        passed = np.isnan(goal) & ((total < least) | (total > most))
        if not (cut.any() or passed.any()):
            break
        start[cut], loose[cut] = clean[cut], False
        goal[passed] = np.clip(total, least, most)[passed]
    return clean


def _forest(
    ends: Ints, plan: Floats, edges: Ints, free: Flags, roots: Ints
) -> list[tuple[int, int, int]]:
    """(edge, node, parent), parents first. It grows along the largest amounts (Prim), from the
    `free` nodes and then from the first of `roots` in each part that it has not reached."""
    edges = edges[~free[ends[:, edges]].all(axis=0)]
    offers: list[list[tuple[float, int, int, int]]] = [[] for _ in free]
    for edge, amount, one, other in zip(
        edges.tolist(), plan[edges].tolist(), *ends[:, edges].tolist(), strict=True
    ):
        offers[one].append((-amount, edge, other, one))
        offers[other].append((-amount, edge, one, other))
    reached, branches = free.tolist(), []

    def grow(starts: list[int]) -> None:
        heap = sorted(offer for node in starts for offer in offers[node])
        while heap:
            _, edge, node, parent = heapq.heappop(heap)
            if not reached[node]:
                reached[node] = True
                branches.append((edge, node, parent))
                for offer in offers[node]:
                    if not reached[offer[2]]:
                        heapq.heappush(heap, offer)

    grow(np.flatnonzero(free).tolist())
    for root in roots.tolist():
        if not reached[root]:
            reached[root] = True
            grow([root])
    return branches
