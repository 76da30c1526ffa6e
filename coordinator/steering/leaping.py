"""Where many more rounds would lead, if no edge or node met or left a bound.

Then a round is an affine map T of the targets' pulls p, and for linear utilities its slope J is
known from the proposals and the public bounds alone. One implicit step,

    δ / span = (T p − p) + (J − I) δ,

damps what would swing, and carries what drifts `span` rounds ahead. It is Newton's step if `span`
is endless. It only chooses where the nodes start: they still decide every amount.
"""

from typing import Any

import numpy as np

from coordinator.network.network import Network
from otnode.link.wire import LARGEST
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Side

_TIGHT = 1e-10
_LARGEST_CORE = 1500
"""Elimination is quick on trees. On what is left of the graph it is dense, and costs the cube."""


def leap(
    network: Network, eta: Floats, target: Floats, source: Floats, span: float
) -> tuple[Ints, Floats] | None:
    """Some edges, and the changes to their (π, α). None if there is no leap to be had."""
    free = [_inside(network, amounts) for amounts in (target, source)]
    edges = np.flatnonzero(free[0] | free[1] | (target != source))
    a, b = (flags[edges].astype(float) for flags in free)
    counts = len(network.targets.names), len(network.sources.names)
    t, s, nodes = network.target[edges], network.source[edges] + counts[0], sum(counts)
    loops = len(edges) - int(np.count_nonzero(np.bincount(np.concatenate([t, s]))))
    if min(*counts, 2 * loops) > _LARGEST_CORE:
        return None

    # With μ the change in each node's multiplier, an edge's δ is alone + by_t·μ_t + by_s·μ_s.
    give, sign, gain = 1 / eta[edges], 2 * a - 1, 1 / (0.5 / span + (a != b))
    alone, by_t, by_s = gain * (source - target)[edges] / give, gain * a * (1 - 2 * b), -gain * b
    # Each node's total moves by its `slack` times μ. Rows are scaled by the `width` of its edges.
    width = np.bincount(t, a * give, nodes) + np.bincount(s, b * give, nodes)
    ends = (network.targets, target), (network.sources, source)
    slack = np.concatenate([_slack(network, side, amounts) for side, amounts in ends])
    held = (width > 0) & np.isfinite(slack)
    scale = held / np.where(held, width, 1)
    row_t, row_s, own = a * give * scale[t], b * give * scale[s], np.arange(nodes)
    diagonal = -np.where(held, slack, 0) * scale - 1
    entries = row_t * by_t, row_t * by_s, row_s * (sign * by_t - 2 * a), row_s * sign * by_s
    mu = _solved(
        np.concatenate([*entries, diagonal]),
        (np.concatenate([t, t, s, s, own]), np.concatenate([t, s, t, s, own])),
        -np.bincount(t, row_t * alone, nodes) - np.bincount(s, row_s * sign * alone, nodes),
    )
    if mu is None:
        return None
    pull = alone + by_t * mu[t] + by_s * mu[s]
    push = a * (pull - mu[t])
    answer = b * (2 * push - pull - mu[s])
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


def _solved(entries: Floats, places: Any, right: Any) -> Floats | None:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    matrix = csc_array((entries, places), shape=(len(right), len(right)))
    matrix.eliminate_zeros()
    try:
        solution: Floats = splu(matrix, relax=1, panel_size=1).solve(right)
    except RuntimeError:  # singular to working precision
        return None
    return solution
