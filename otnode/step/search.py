"""The local step of any exact utility under any limits, by a search for each node's threshold.

At a threshold λ an edge takes what it would alone with its pull lowered by λ, cut to its route's
limits. The total falls as λ rises. The step's λ is minus the fairness bonus, or else as near to
that as the bounds on the total allow.
"""

from itertools import count

import numpy as np

from otnode.model.groups import Flags, Floats
from otnode.step.limits import Limits
from otnode.step.utility import Utility

_CLOSE = 2.0**-48
_TINY = 1e-300
_TRUSTED_STEPS = 12
"""After this many of Newton's steps, every other one halves the bracket instead."""


class Newton:
    """Newton's method from last round's threshold, kept inside a bracket."""

    def __init__(self, utility: Utility, limits: Limits, values: Floats) -> None:
        self._utility, self._limits, self._values = utility, limits, values
        self._bounds = np.array([limits.maximum, limits.minimum])
        self._worth = limits.groups.largest(np.abs(values)) + limits.fairness
        self._forced = np.minimum(limits.groups.spread(limits.minimum), limits.ends.maximum)
        self._threshold = np.zeros(len(limits.groups))

    def solve(self, pull: Floats, eta: Floats) -> Floats:
        groups = self._limits.groups
        # At `high` no edge takes more than it must. At `low` each would meet the minimum alone.
        # Both are doubled, so that the root is never at an end.
        high = 2 * (groups.largest(np.abs(pull) + eta * self._forced) + self._worth)
        low = -high
        threshold = np.minimum(np.maximum(self._threshold, low), high)
        for steps in count():
            amounts, free = self._amounts(pull, eta, threshold)
            total = groups.total(amounts)
            give = groups.total(self._utility.give(amounts, eta, self._values) * free)
            close = _CLOSE * (np.abs(threshold) + self._worth)
            step = self._step(threshold, total, give, close)
            low, high = np.where(step > 0, threshold, low), np.where(step < 0, threshold, high)
            moving = (step != 0) & (high - low > close + _TINY)
            if not moving.any():
                break
            # A tiny step proves nothing, as it may come from a steep edge that is about to stop.
            tried = threshold + np.copysign(np.maximum(np.abs(step), close / 2), step)
            trusted = (low < tried) & (tried < high) & (steps < _TRUSTED_STEPS or steps % 2 == 0)
            threshold = np.where(moving, np.where(trusted, tried, (low + high) / 2), threshold)
        self._threshold = threshold
        if step.any():  # the root lies between two thresholds that are as close as they can get
            other, _ = self._amounts(pull, eta, np.where(step > 0, high, low))
            amounts = np.where(groups.spread(step != 0), self._between(amounts, other), amounts)
        return amounts + 0.0

    def _amounts(self, pull: Floats, eta: Floats, threshold: Floats) -> tuple[Floats, Flags]:
        """What each edge takes, and whether its limits leave it free."""
        groups, (least, most) = self._limits.groups, self._limits.ends
        wanted = self._utility.response(pull - groups.spread(threshold), eta, self._values)
        amounts = np.minimum(np.maximum(wanted, least), most)
        return amounts, amounts == wanted

    def _between(self, first: Floats, second: Floats) -> Floats:
        """The mix of the two whose total is on the bound that lies between theirs, if one does."""
        groups, (maximum, minimum) = self._limits.groups, self._bounds
        less, more = np.minimum(first, second), np.maximum(first, second)
        start, end = groups.total(less), groups.total(more)
        goal = np.where(start < minimum, minimum, np.minimum(end, maximum))
        share = np.clip((goal - start) / np.where(end > start, end - start, np.inf), 0, 1)
        return np.asarray(np.minimum(less + (more - less) * groups.spread(share), more))

    def _step(self, threshold: Floats, total: Floats, give: Floats, close: Floats) -> Floats:
        """How far the threshold would have to move, if the total kept falling at this rate. It is
        0 once only rounding is left."""
        bonus, fall = self._limits.bonus(total)
        unbound = -(threshold + bonus)
        unbound *= (np.abs(unbound) > close) / (1 + give * fall)
        excess = total - self._bounds
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            over, under = np.where(np.abs(excess) <= _CLOSE * total, 0.0, excess / give)
        return np.asarray(np.maximum(np.minimum(unbound, under), over))
