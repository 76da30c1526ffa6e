"""When a node speaks without being asked. This decides how long a run takes, and never its plan."""

_FIRST = 0.2
_STEEPEST = 40
"""The longest wait, as a multiple of the least."""

_GENTLE, _GENTLE_UP_TO = 1.25, 2.0
"""Where messages get lost, a node mostly waits on another's loss, and must be ready for its own."""


class Pace:
    """A node that is stuck repeats itself, ever more slowly. One that is busy among its neighbours
    still shows the coordinator that it is alive."""

    def __init__(self, timeout: float) -> None:
        self._timeout, self.lossy = timeout, False
        self._repeat = self._beat = 0.0
        self.allow(0.0)

    @property
    def alarm(self) -> float:
        return min(self._repeat, self._beat)

    def allow(self, patience: float) -> None:
        """A large network must repeat less often, or the repeats would be most of its work."""
        self._wait = self._least = min(max(patience, _FIRST), self._timeout / 5)
        self._longest = min(_STEEPEST * self._least, self._timeout / 5)

    def moved(self, now: float, quickest: float) -> None:
        """Slow rounds are no reason to repeat, unless they are slow because messages get lost."""
        self._wait = (
            self._least if self.lossy else min(max(3 * quickest, self._least), self._longest)
        )
        self._repeat = now + self._wait

    def in_touch(self, now: float) -> None:
        self._beat = now + self._longest

    def stuck(self, now: float) -> bool:
        """Whether it is time to repeat. If so, the next time is further off."""
        if now < self._repeat:
            return False
        self._repeat = now + self._wait
        growth = _GENTLE if self.lossy and self._wait < _GENTLE_UP_TO else 2
        self._wait = min(growth * self._wait, self._longest)
        return True

    def expect_loss(self, now: float) -> None:
        if not self.lossy:
            self.lossy = True
            self.moved(now, 0.0)

    def hurry(self, now: float) -> None:
        self._repeat = now
