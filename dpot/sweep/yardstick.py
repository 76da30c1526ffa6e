"""What a trial's utility is held against."""

from dataclasses import dataclass

from dpot.checking.preparation import Prepared
from dpot.results.planner import Planner


@dataclass(frozen=True)
class Yardstick:
    """The true utility of the central planner's plan, and of the blind plan if that is worse."""

    best: float
    blind: float | None

    def share(self, utility: float) -> float | None:
        """utility / best, in a form that also suits costs: paying 5% more than the least is 0.95.
        None if the best is too near 0 to have shares."""
        if abs(self.best) <= 1e-9 * abs(self.blind or 0.0):
            return None
        return 1 - (self.best - utility) / abs(self.best)

    def gain(self, utility: float) -> float | None:
        return None if self.blind is None else (utility - self.blind) / (self.best - self.blind)


def yardstick_of(prepared: Prepared) -> Yardstick:
    planner = Planner.of(prepared)
    blind = None if planner.gain(planner.best) is None else planner.blind
    return Yardstick(
        planner.utility(planner.best), None if blind is None else planner.utility(blind)
    )
