"""Where many more rounds would lead, if no edge or node met or left a bound.

Then a round is an affine map T of the targets' pulls p, and for linear utilities its slope J is
known from the proposals and the public bounds alone. One implicit step,

    δ / span = (T p − p) + (J − I) δ,

damps what would swing, and carries what drifts `span` rounds ahead. It is Newton's step if `span`
is endless. It only chooses where the nodes start: they still decide every amount.
"""

from typing import NamedTuple

import numpy as np

from coordinator.network.network import Network
from otnode.link.wire import LARGEST
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Side

_TIGHT = 1e-10
_LARGEST_CORE = 1500
"""Elimination is quick on trees. On what is left of the graph it is dense, and costs the cube."""


class _Rows(NamedTuple):
    """An equation for each node of a side: own·μ + Σ other·μ' = right, over its edges' far ends."""

    ends: Ints
    own: Floats
    other: Floats
    right: Floats


def leap(
    network: Network, eta: Floats, target: Floats, source: Floats, span: float
) -> tuple[Ints, Floats] | None:
    """Some edges, and the changes to their (π, α). None if there is no leap to be had."""
    free = [_inside(network, amounts) for amounts in (target, source)]
    edges = np.flatnonzero(free[0] | free[1] | (target != source))
    a, b = (flags[edges].astype(float) for flags in free)
    t, s = network.target[edges], network.source[edges]
    linked = [np.count_nonzero(np.bincount(ends)) for ends in (t, s)]
    if min(*linked, 2 * (len(edges) - sum(linked))) > _LARGEST_CORE:
        return None

    # With μ the change in each node's multiplier, an edge's δ is alone + by_t·μ_t + by_s·μ_s.
    give, sign, gain = 1 / eta[edges], 2 * a - 1, 1 / (0.5 / span + (a != b))
    alone, by_t, by_s = gain * (source - target)[edges] / give, gain * a * (1 - 2 * b), -gain * b
    targets = _rows(t, a * give, _slack(network, network.targets, target), alone, by_t, by_s)
    terms = sign * alone, sign * by_s, sign * by_t - 2 * a
    sources = _rows(s, b * give, _slack(network, network.sources, source), *terms)
    try:
        if len(targets.own) >= len(sources.own):
            mu_t, mu_s = _solved(targets, sources)
        else:
            mu_s, mu_t = _solved(sources, targets)
    except RuntimeError:  # singular to working precision
        return None
    pull = alone + by_t * mu_t[t] + by_s * mu_s[s]
    push = a * (pull - mu_t[t])
    answer = b * (2 * push - pull - mu_s[s])
    change = np.array([(push + answer) * give / 2, push - pull - (answer - push) / 2])
    return (edges, change) if (np.abs(change) < LARGEST / 2).all() else None


def _inside(network: Network, amounts: Floats) -> Flags:
    if (routes := network.routes) is None:
        return amounts > 0
    return (amounts > routes.minimum) & (amounts < routes.maximum)


def _slack(network: Network, side: Side, amounts: Floats) -> Floats:
    """How far each node's total gives to a change in its multiplier: not at all at a bound."""
    total, slack = network.totals(side, amounts), np.full(len(side.names), np.inf)
    if side.weight is not None:
        slack = (side.weight + total) ** 2 / (side.terms.fairness * side.weight)
    tight = (total >= side.maximum * (1 - _TIGHT)) | (total <= side.minimum * (1 + _TIGHT))
    return np.where(tight, 0.0, slack)


def _rows(
    ends: Ints, give: Floats, slack: Floats, alone: Floats, own: Floats, other: Floats
) -> _Rows:
    """An edge's amount moves by give·(alone + own·μ + other·μ' − μ), and a total by slack·μ."""
    nodes = len(slack)
    width = np.bincount(ends, give, nodes)
    held = (width > 0) & np.isfinite(slack)
    scale = held / np.where(held, width, 1)
    share = give * scale[ends]
    diagonal = np.bincount(ends, share * own, nodes) - 1 - np.where(held, slack, 0) * scale
    right = -np.asarray(np.bincount(ends, share * alone, nodes), dtype=np.float64)
    return _Rows(ends, diagonal, share * other, right)


def _solved(many: _Rows, few: _Rows) -> tuple[Floats, Floats]:
    """No two nodes of a side are neighbours, so the larger side is eliminated by a division."""
    from scipy.sparse import csr_array, diags
    from scipy.sparse.linalg import splu

    shape = len(many.own), len(few.own)
    out = csr_array((many.other / many.own[many.ends], (many.ends, few.ends)), shape=shape)
    back = csr_array((few.other, (few.ends, many.ends)), shape=shape[::-1])
    alone = many.right / many.own
    factors = splu((diags(few.own) - back @ out).tocsc(), relax=1, panel_size=1)
    solution = factors.solve(few.right - back @ alone)
    return alone - out @ solution, solution
