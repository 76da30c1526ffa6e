"""The attack on exact proposals: rule out every value that would have led to another one.

Let λ be the multiplier of a node's bounds. On each edge, w·m + pull − ηx plus the fairness bonus is
at most λ if x could be greater, and at least λ if x could be smaller. Here m is 1, or 1/(1 + x) for
a log utility. λ is 0 between the bounds, at least 0 on the maximum and at most 0 on the minimum.
Intervals for w and for λ narrow each other in turn. All that is left has the same, greatest,
likelihood.
"""

import numpy as np

from dpot.audit.beliefs import Beliefs, peak
from dpot.audit.candidates import Listed, candidates_of
from dpot.audit.last_bits import sharpened
from dpot.audit.replay import Heard, end_to_end
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.step.limits import Limits
from otnode.step.utilities import utility_of

_BLOCK = 2**18
_MOST_PASSES = 60
_SHARES = (np.arange(9) + 0.5) / 9
_ROUNDING = {"numpy": 1e-11, "cvxpy": 1e-4}
"""How far a local solver's answer may be off, relative to the numbers in its step."""


class Deduction:
    def __init__(self, side: Side) -> None:
        self._side, self._candidates = side, candidates_of(side)
        self._secret = side.groups.spread(side.has_secret)
        self._single = side.groups.spread(side.holds == Holds.NODE)
        unknown = np.full(side.groups.edges, np.inf)
        self._ends = self._candidates.narrow(np.array([-unknown, unknown]))
        self._block: list[Heard] = []
        self._opening: _Conditions | None = None

    def observe(self, heard: Heard) -> None:
        self._block.append(heard)
        if len(self._block) * len(heard.sent) >= _BLOCK:
            self._deduce()

    def beliefs(self) -> Beliefs:
        if self._block:
            self._deduce()
        if isinstance(self._candidates, Listed) and self._opening is not None:
            rounds = self._opening.rounds
            return sharpened(self._side, rounds, self._candidates, self._ends, self._weighed())
        if self._side.terms.value_range is not None:
            return self._weighed()
        known = np.where(np.isfinite(self._ends), self._ends, self._ends[::-1])
        middle = np.where(np.isfinite(known), known, np.nan).mean(axis=0)
        return Beliefs(middle, middle)

    def _deduce(self) -> None:
        conditions, self._block = _Conditions(self._side, self._block), []
        self._opening = self._opening or conditions
        self._ends = self._narrowed(conditions, self._ends)

    def _narrowed(self, conditions: "_Conditions", ends: Floats) -> Floats:
        groups = self._side.groups
        for _ in range(_MOST_PASSES):
            low, high = conditions.allow(ends)
            low = np.where(self._single, groups.spread(groups.largest(low)), low)
            high = np.where(self._single, groups.spread(groups.smallest(high)), high)
            narrower = self._candidates.narrow(np.array([low, high]))
            # Evidence that leaves no value at all can only be a rounding error.
            narrower = np.where(self._secret & (narrower[0] <= narrower[1]), narrower, ends)
            if np.allclose(narrower, ends, rtol=1e-7, atol=0):
                return narrower
            ends = narrower
        return ends

    def _weighed(self) -> Beliefs:
        """A node that stays on a bound shows only how its values differ. So suppose each value
        for its busiest edge, and weigh it by how many values that leaves for the other edges."""
        groups, candidates = self._side.groups, self._candidates
        points = np.array([candidates.at(self._ends, share) for share in _SHARES])
        fresh = np.diff(points[:, 0], axis=0, prepend=-np.inf) > 0
        cases, weights = [self._ends], np.ones((1, groups.edges))
        if self._opening is not None:
            anchor, cases, logs = self._opening.busiest | self._single, [], []
            for point, new in zip(points, fresh, strict=True):
                supposed = np.clip(point, *self._ends)
                cases.append(self._narrowed(self._opening, np.where(anchor, supposed, self._ends)))
                room = np.log(candidates.size(cases[-1]))
                logs.append(groups.total(np.where(anchor, np.where(new, 0, -np.inf), room)))
            weights = np.exp(logs - np.max(logs, axis=0))
            weights = np.array([groups.spread(row) for row in weights / weights.sum(axis=0)])
        expected = (weights * np.mean(cases, axis=1)).sum(axis=0)
        density = np.zeros((len(points), groups.edges))
        for weight, case in zip(weights, cases, strict=True):
            inside = (points[:, 1] >= case[0]) & (points[:, 0] <= case[1])
            density += inside * weight / candidates.size(case)
        likeliest = peak(points.mean(axis=1), density, expected)
        return Beliefs(candidates.truth(np.array([likeliest] * 2)), expected)


class _Conditions:
    """What some rounds' proposals require of the values behind them."""

    def __init__(self, side: Side, rounds: list[Heard]) -> None:
        pull, eta, sent = end_to_end(rounds)
        self.rounds, count = rounds, len(rounds)
        limits = Limits.of(side).tiled(count)
        self._groups = groups = limits.groups
        self._margin, _ = utility_of(side.terms.utility).slope(sent)
        total = groups.total(sent)
        bonus = groups.spread(limits.bonus(total)[0] + np.zeros_like(total))
        rest, (least, most) = pull - eta * sent + bonus, limits.ends
        rounding = _ROUNDING[side.terms.local_solver]
        size = np.where(sent > least, np.abs(pull), 0) + eta * groups.spread(total) + bonus
        slack = rounding * (groups.spread(groups.largest(size)) + np.abs(pull))
        used, room = eta * (sent - least) > slack, eta * (most - sent) > slack
        self._above = np.where(used, rest + slack, np.inf)
        self._below = np.where(room, rest - slack, -np.inf)
        self._most = np.where(total >= limits.maximum * (1 - rounding), np.inf, 0)
        self._least = np.where(total <= limits.minimum * (1 + rounding), -np.inf, 0)
        uses = (used & room).reshape(count, -1).sum(axis=0)
        uses = uses - side.groups.positions() / side.groups.edges
        self.busiest = uses == side.groups.spread(side.groups.largest(uses))

    def allow(self, ends: Floats) -> tuple[Floats, Floats]:
        groups, count = self._groups, len(self.rounds)
        low, high = np.tile(ends, count) * self._margin
        least = groups.spread(np.maximum(self._least, groups.largest(low + self._below)))
        most = groups.spread(np.minimum(self._most, groups.smallest(high + self._above)))
        low = ((least - self._above) / self._margin).reshape(count, -1).max(axis=0)
        high = ((most - self._below) / self._margin).reshape(count, -1).min(axis=0)
        return np.maximum(low, ends[0]), np.minimum(high, ends[1])
