"""A sweep's trials, averaged over the seeds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from dpot.sweep.design import MOST_SEEDS, Design
from dpot.sweep.floor import floor_of
from dpot.sweep.interval import interval
from dpot.sweep.trial import Trial
from dpot.sweep.yardstick import Yardstick
from otnode.model.groups import Floats

_SEEDS = (10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000, 2000, 3000, 5000, MOST_SEEDS)


@dataclass(frozen=True)
class Point:
    """One value's trials. `limits` hold the utility of any trial, and are None if there is no
    noise. Means are over the trials that gave a plan, and NaN if none did."""

    trials: list[Trial]
    limits: tuple[float, float] | None

    @property
    def value(self) -> float:
        return self.trials[0].value

    @property
    def total_epsilon(self) -> float:
        return self.trials[0].total_epsilon

    @property
    def no_plan(self) -> int:
        return len(self.trials) - len(self.utilities)

    @property
    def rounds(self) -> float:
        return float(np.median([trial.rounds for trial in self.trials]))

    @cached_property
    def utilities(self) -> Floats:
        return np.array([trial.utility for trial in self.trials if trial.utility is not None])

    @property
    def utility(self) -> float:
        return self.mean("utility")

    def mean(self, measure: Literal["utility", "evenness", "evenness_per_head"]) -> float:
        found = [one for trial in self.trials if (one := getattr(trial, measure)) is not None]
        return float(np.mean(found)) if found else math.nan

    def interval(self, seeds: int | None = None) -> tuple[float, float]:
        """Where the mean utility of endless trials lies. With `seeds`, a forecast for that many."""
        if self.limits is None or not len(self.utilities):
            return self.utility, self.utility
        return interval(self.utilities, *self.limits, seeds)

    def keeps(self, goal: float, seeds: int | None = None) -> bool | None:
        """Whether the mean utility reaches `goal`. None where the trials leave that open."""
        low, high = self.interval(seeds)
        return False if self.no_plan or high < goal else True if low >= goal else None

    def seeds_to_settle(self, goal: float) -> float:
        """How many trials like these would close the question. Infinite if too many."""
        enough = (n for n in _SEEDS if n > len(self.trials) and self.keeps(goal, n) is not None)
        return next(enough, math.inf)


def points_of(
    design: Design, trials: Mapping[tuple[float, int], Trial], yardstick: Yardstick
) -> list[Point]:
    limits = None
    if design.noisy:
        # Fairness changes which plans can come out, so the largest stands for them all.
        case = design.cases[max(design.cases)]
        limits = floor_of(case.judged, case.played.network), yardstick.best
    return [Point([trials[value, seed] for seed in design.seeds], limits) for value in design.cases]
