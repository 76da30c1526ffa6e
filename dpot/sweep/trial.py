"""One seeded run, and what a sweep keeps of it."""

import warnings
from collections.abc import Callable, Generator
from typing import NamedTuple

from dpot.engines.running import run
from dpot.model.scenario import Scenario
from dpot.results.planner import Planner
from dpot.sweep.design import Design


class Trial(NamedTuple):
    """`total_epsilon` is the largest of any node. With no plan there is no `utility`."""

    value: float
    seed: int
    total_epsilon: float
    status: str
    rounds: int
    utility: float | None


Runner = Callable[[Design, list[tuple[float, int]]], Generator[Trial, None, None]]
"""Yields the trials of these values and seeds as they end. Closing it stops the rest."""


def run_trial(scenario: Scenario, value: float, seed: int) -> Trial:
    with warnings.catch_warnings(action="ignore"):  # the sweep has shown them once
        result = run(scenario, engine="inline", seed=seed)
    utility = Planner(scenario).utility(result.plan) if result.status == "converged" else None
    epsilon = max(result.epsilon.values(), default=0.0)
    return Trial(value, seed, epsilon, result.status, result.rounds, utility)
