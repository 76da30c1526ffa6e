"""The local step. For each node, maximise

    u(x) + ω·weight·log(1 + Σx/weight) + pull·x − Σ η x²/2

with each x within its route's limits, and min ≤ Σx ≤ max. `pull` gathers what is public: ηπ − α for
a target, ηπ + α + utility − cost for a source. The solution is a known function of one threshold
for each node.
"""

from collections.abc import Callable, Iterable

import numpy as np

from otnode.model.groups import BLOCK, Flags, Floats, Ints
from otnode.model.side import Side
from otnode.step.limits import Limits
from otnode.step.search import Newton
from otnode.step.utilities import utility_of
from otnode.step.utility import Solver, Utility

Builder = Callable[[Limits, Floats], Solver]
"""Makes the solver of some nodes, from their limits and their values."""


def solver_for(side: Side, values: Floats) -> Solver:
    """The solver of a side's declared utility, with `values` as its parameters."""
    if not side.terms.solved_exactly:
        from otnode.step.convex import Convex  # cvxpy triples a node's memory

        return node_by_node(Convex, side, values)
    return exact_solver(utility_of(side.terms.utility), Limits.of(side), values)


def exact_solver(utility: Utility, limits: Limits, values: Floats) -> Solver:
    def general(limits: Limits, values: Floats) -> Solver:
        return Newton(utility, limits, values)

    def quick(limits: Limits, values: Floats) -> Solver:
        return utility.shortcut(limits, values) or general(limits, values)

    return either(limits.plain, quick, general)(limits, values)


def either(chosen: Flags, first: Builder, second: Builder) -> Builder:
    """`first` for the chosen nodes and `second` for the rest, in blocks that stay in the cache.
    If a node's own declaration decides its flag, it gets the same bits in any company."""

    def split(limits: Limits, values: Floats) -> Solver:
        if chosen.all() or not chosen.any():
            return _in_blocks(first if chosen.all() else second, limits, values)
        parts = []
        for nodes, build in ((chosen, first), (~chosen, second)):
            edges = np.flatnonzero(limits.groups.spread(nodes))
            part = limits.part(np.flatnonzero(nodes), edges)
            parts.append((edges, _in_blocks(build, part, values[edges])))
        return _Joined(parts)

    return split


def node_by_node(build: Callable[[Side, Floats], Solver], side: Side, values: Floats) -> Solver:
    edges = map(side.edges_of, range(len(side.names)))
    return _Joined((own, build(side.only(node), values[own])) for node, own in enumerate(edges))


def _in_blocks(build: Builder, limits: Limits, values: Floats) -> Solver:
    if limits.groups.edges <= BLOCK:
        return build(limits, values)
    return _Joined(
        (edges, build(limits.part(nodes, edges), values[edges]))
        for nodes, edges in limits.groups.blocks()
    )


class _Joined:
    """A solver for each part of the edges."""

    def __init__(self, parts: Iterable[tuple[slice | Ints, Solver]]) -> None:
        self._parts = list(parts)

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        amounts = np.empty_like(pull)
        for edges, solver in self._parts:
            amounts[edges] = solver.solve(pull[edges], eta[edges])
        return amounts
