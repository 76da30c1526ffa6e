"""What a node's noisy proposals say about its values: an inference that anyone could make.

It is a Gauss-Newton fit of the local step to the proposals as sent, under a prior that is
uniform over the declared range. Rounds are folded in by blocks, so memory does not grow.
"""

from itertools import groupby

import numpy as np

from otnode.model.groups import Flags, Floats
from otnode.model.side import Holds, Side
from otnode.step.limits import Limits
from otnode.step.solver import exact_solver
from otnode.step.utilities import utility_of

_BLOCK = 25
_FIRST_PASSES = 16
_LATER_PASSES = 3
_MOST_AT_ONCE = 2**18
_SIGNIFICANT = 3.5


class Estimate:
    def __init__(self, side: Side, value_range: tuple[float, float]) -> None:
        self._side, self._range = side, value_range
        groups = side.groups
        self._secret = groups.spread(side.has_secret)
        self._single = _single_valued(side, 1)
        self._values: Floats = np.where(self._secret, sum(value_range) / 2, 0.0)
        self._precision = np.full(groups.edges, 12 / (value_range[1] - value_range[0]) ** 2)
        self._block: list[tuple[Side, tuple[Floats, Floats, Floats, Floats]]] = []
        self._passes = _FIRST_PASSES

    def narrow(self, side: Side) -> None:
        """Later rounds are answered within these bounds."""
        self._side = side

    def observe(self, pull: Floats, eta: Floats, scale: Floats, sent: Floats) -> None:
        """One round: its public inputs, each node's noise scale 1/ξ, and what was sent."""
        self._block.append((self._side, (pull, eta, scale, sent)))
        if len(self._block) == _BLOCK:
            self._fold()

    def values(self) -> Floats:
        if self._block:
            self._fold()
        return self._values

    def _fold(self) -> None:
        most, parts = max(1, _MOST_AT_ONCE // self._side.groups.edges), []
        for side, alike in groupby(self._block, key=lambda seen: seen[0]):
            rounds = [seen for _, seen in alike]
            for at in range(0, len(rounds), most):
                columns = zip(*rounds[at : at + most], strict=True)
                parts.append(_Rounds(side, *map(np.concatenate, columns)))
        prior, groups, (low, high) = self._values, self._side.groups, self._range
        for _ in range(self._passes):
            sums = np.zeros((3, groups.edges))
            for part in parts:
                terms = part.evidence(self._values)
                terms[:, 0] += sums
                sums = np.add.accumulate(terms, axis=1)[:, -1]  # in order, whatever the parts' size
            if self._single is not None:
                pooled = [groups.spread(groups.total(row)) for row in sums]
                sums = np.where(self._single, pooled, sums)
            score, information, curvature = sums
            step = (score - self._precision * (self._values - prior)) / (
                self._precision + curvature
            )
            self._values = np.minimum(np.maximum(self._values + step, low), high) * self._secret
        self._precision = self._precision + information
        self._block, self._passes = [], _LATER_PASSES


class _Rounds:
    """Several rounds of one side, laid end to end as if they were more nodes."""

    def __init__(self, side: Side, pull: Floats, eta: Floats, scale: Floats, sent: Floats) -> None:
        self._count = count = len(sent) // side.groups.edges
        self._limits = limits = Limits.of(side).tiled(count)
        groups = limits.groups
        self._near = limits.minimum * (1 + 1e-9), limits.maximum * (1 - 1e-9)
        self._single = _single_valued(side, count)
        self._edge = np.tile(np.arange(side.groups.edges), count)
        self._pull, self._eta, self._sent = pull, eta, sent
        self._utility = utility_of(side.terms.utility)
        deviation = np.where(scale > 0, scale, np.inf) * np.sqrt(groups.degree + 1)
        self._deviation = groups.spread(deviation)
        # Where the fit has no slope, only a proposal clearly off a bound can correct it.
        (least, most), clear = limits.ends, _SIGNIFICANT * self._deviation
        self._surely_used = (sent > least + clear) & (sent + clear < most)
        margin, total = _SIGNIFICANT * deviation * np.sqrt(groups.degree), groups.total(sent)
        self._surely_free = (total > limits.minimum + margin) & (total + margin < limits.maximum)

    def evidence(self, values: Floats) -> Floats:
        """The score, the information, and a bound on the curvature, for each round and edge."""
        limits, values = self._limits, values.take(self._edge)
        groups, (least, most) = limits.groups, limits.ends
        fitted = exact_solver(self._utility, limits, values).solve(self._pull, self._eta)
        total = groups.total(fitted)
        tight = (total <= self._near[0]) | (total >= self._near[1])
        margin, bend = self._utility.slope(fitted)
        used = (fitted > least) & (fitted < most) | self._surely_used
        give = used / (self._eta + values * bend)
        # On a bound, whatever one edge gains the others give up, in these shares. Off it,
        # they give up a part, because the fairness bonus falls.
        width, fall = groups.total(give), limits.bonus(total)[1]
        on_bound = 1 / np.where(width > 0, width, 1)
        yielded = np.where(tight & ~self._surely_free, on_bound, fall / (1 + fall * width))
        share = give * groups.spread(yielded)
        miss = (self._sent - fitted) / self._deviation
        slope = margin * give / self._deviation

        def across(terms: Floats) -> Floats:
            return groups.spread(groups.total(terms))

        score, steepness = slope * (miss - across(share * miss)), slope * slope
        information = steepness * (1 - 2 * share + across(share * share))
        terms = np.array([score, information, steepness * (share < 1 - 1e-9)])
        if self._single is not None:
            together = (margin - across(share * margin)) * give / self._deviation
            terms = np.where(self._single, [together * miss, together**2, together**2], terms)
        return terms.reshape(3, self._count, -1)


def _single_valued(side: Side, rounds: int) -> Flags | None:
    """The edges of nodes that hold one value for all their edges. None if there is no such node."""
    single = side.groups.spread(side.holds == Holds.NODE)
    return np.tile(single, rounds) if single.any() else None
