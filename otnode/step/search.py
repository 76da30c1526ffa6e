"""The local step of any exact utility under any limits, by a search for each node's threshold.

At a threshold λ an edge takes what it would alone with its pull lowered by λ, cut to its route's
limits. The total falls as λ rises. The step's λ is minus the fairness bonus, or else as near to
that as the bounds on the total allow.
"""

from itertools import count

import numpy as np

from otnode.model.groups import Floats
from otnode.step.limits import Limits
from otnode.step.utility import Utility

_CLOSE = 2.0**-48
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
        groups, (least, most) = self._limits.groups, self._limits.ends
        # At `high` no edge takes more than it must. At `low` each would meet the minimum alone.
        # Both are doubled, so that the root is never at an end.
        high = 2 * (np.maximum(groups.largest(pull), 0) + self._worth)
        low = 2 * (np.minimum(groups.smallest(pull - eta * self._forced), 0) - self._worth)
        threshold = np.minimum(np.maximum(self._threshold, low), high)
        for steps in count():
            wanted = self._utility.response(pull - groups.spread(threshold), eta, self._values)
            amounts = np.minimum(np.maximum(wanted, least), most)
            give = self._utility.give(amounts, eta, self._values) * (amounts == wanted)
            step = self._step(threshold, groups.total(amounts), groups.total(give))
            low, high = np.where(step > 0, threshold, low), np.where(step < 0, threshold, high)
            close = _CLOSE * (np.abs(threshold) + self._worth)
            moving = np.minimum(np.abs(step), high - low) > close
            if not moving.any():
                break
            tried = threshold + step
            trusted = (low < tried) & (tried < high) & (steps < _TRUSTED_STEPS or steps % 2 == 0)
            threshold = np.where(moving, np.where(trusted, tried, (low + high) / 2), threshold)
        self._threshold = threshold
        # The last step may be too small to change the threshold, so the amounts take it.
        amounts -= give * groups.spread(np.minimum(np.maximum(step, -close), close))
        return np.asarray(np.minimum(np.maximum(amounts, least), most) + 0.0)

    def _step(self, threshold: Floats, total: Floats, give: Floats) -> Floats:
        """How far the threshold would have to move, if the total kept falling at this rate."""
        bonus, fall = self._limits.bonus(total)
        free = -(threshold + bonus) / (1 + give * fall)
        excess = total - self._bounds
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            over, under = np.where(np.abs(excess) <= _CLOSE * total, 0.0, excess / give)
        return np.asarray(np.maximum(np.minimum(free, under), over))
