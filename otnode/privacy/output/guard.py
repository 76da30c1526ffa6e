"""Which noisy rounds a node answers, and how much more noise the solver's rounding calls for.

Others control η, π and α. All here reads public numbers only, so stopping tells nothing.
"""

import numpy as np

from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.output.calibration import Calibration, sensitivity
from otnode.step.limits import Limits
from otnode.step.steady import Span
from otnode.step.utilities import utility_of

HEADROOM = 2.0**36
"""The local step's numbers may be this many times the noise. Doubles then keep 16 bits of it."""

_LARGEST = 1e80
"""For η, its inverse and the noise's scale. Then nothing overflows, or is too large to send."""


def worth_of(side: Side) -> float:
    """The largest size that a value may have."""
    return max(map(abs, side.terms.value_range or (0.0,)))


def unresolved(name: str) -> RunError:
    return RunError(
        f"{name} stopped: its noise is too small beside the prices and amounts, and would be lost "
        "to rounding, or else too large to send. Use a smaller beta, or leave eta out"
    )


class Guard:
    def __init__(self, side: Side, calibration: Calibration) -> None:
        self._side, self._calibration, self._limits = side, calibration, Limits.of(side)
        self._span, self._sensitivity = Span(self._limits, worth_of(side)), sensitivity(side)
        # A prohibitive cost is cut to a floor, where its edge is as unwanted as before. A node
        # that may need all its edges measures its span from the floor, so it has a higher one.
        depth = np.where(self._span.needs_all, HEADROOM / 16, 2 * HEADROOM) * self._sensitivity
        self._floor = side.groups.spread(np.where(side.has_secret, -depth, -np.inf))
        self._scale: Floats | None = None

    def admit(self, pull: Floats, eta: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The pull to solve with, and the noise's `scale` once it allows for rounding."""
        if scale is not self._scale:
            with np.errstate(all="ignore"):
                self._calibrate(scale, eta)
        pull = np.maximum(pull, self._floor)
        size = self._span.of_pull(pull)
        if not (safe := size <= self._ceiling).all():
            raise unresolved(self._side.names[np.argmin(safe)])
        return pull, self._fixed + self._rate * size

    def _calibrate(self, scale: Floats, eta: Floats) -> None:
        side, groups, secret = self._side, self._side.groups, self._side.has_secret
        reach, softest = self._calibration.reach(eta), groups.smallest(eta)
        amounts = self._limits.minimum + utility_of(side.terms.utility).curved
        ceiling = (HEADROOM * np.minimum(scale, reach) - amounts) * softest - self._span.worth
        sizes = np.max([scale, reach, groups.largest(eta), 1 / softest], axis=0)
        stiff = self._span.of_eta(eta) > 16 * HEADROOM * self._sensitivity
        ceiling = np.where((softest > 0) & (sizes <= _LARGEST) & ~stiff, ceiling, -1.0)
        self._scale, self._ceiling = scale, np.where(secret, ceiling, np.inf)
        # Two solutions may each be off by the error, so it adds twice to the reach.
        fixed, rate = (np.where(secret, 2 * part / reach, 0.0) for part in self._span.error(eta))
        self._fixed, self._rate = scale * (1 + fixed), scale * rate
