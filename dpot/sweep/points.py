"""A sweep's trials, averaged over the seeds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from dpot.sweep.design import Design
from dpot.sweep.trial import Trial


@dataclass(frozen=True)
class Point:
    """`utility` is the mean over the trials that gave a plan, and `margin` half its 95% confidence
    interval. Each is NaN where there are too few."""

    value: float
    total_epsilon: float
    trials: list[Trial]
    no_plan: int
    rounds: float
    utility: float
    margin: float


def points_of(design: Design, trials: Mapping[tuple[float, int], Trial]) -> list[Point]:
    return [_point([trials[value, seed] for seed in design.seeds]) for value in design.scenarios]


def _point(trials: list[Trial]) -> Point:
    utilities = np.array([trial.utility for trial in trials if trial.utility is not None])
    plans, margin = len(utilities), math.nan
    if plans > 1:
        margin = float(stdtrit(plans - 1, 0.975) * utilities.std(ddof=1) / math.sqrt(plans))
    return Point(
        value=trials[0].value,
        total_epsilon=trials[0].total_epsilon,
        trials=trials,
        no_plan=len(trials) - plans,
        rounds=float(np.median([trial.rounds for trial in trials])),
        utility=float(utilities.mean()) if plans else math.nan,
        margin=margin,
    )
