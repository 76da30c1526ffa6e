"""One seeded run, and what a sweep keeps of it."""

from collections.abc import Callable, Generator
from typing import NamedTuple

from dpot.engines.options import RunOptions
from dpot.engines.running import execute
from dpot.results.planner import Planner
from dpot.sweep.design import Case, Design
from dpot.sweep.evenness import evenness


class Trial(NamedTuple):
    """`total_epsilon` is the largest of any node. With no plan there is no `utility`. Only a sweep
    of fairness measures evenness: by the targets' weights, and by their populations."""

    value: float
    seed: int
    total_epsilon: float
    status: str
    rounds: int
    utility: float | None
    evenness: float | None = None
    evenness_per_head: float | None = None


Runner = Callable[[Design, list[tuple[float, int]]], Generator[Trial, None, None]]
"""Yields the trials of these values and seeds as they end. Closing it stops the rest."""


def run_trial(case: Case, value: float, seed: int) -> Trial:
    result = execute(case.played, None, RunOptions("inline", seed))
    epsilon = max(result.epsilon.values(), default=0.0)
    if result.status != "converged":
        return Trial(value, seed, epsilon, result.status, result.rounds, None)
    plan, network = result.in_public_order().plan, case.played.network
    totals = network.totals(network.targets, plan)
    utility = Planner.of(case.judged).utility(plan)
    even = (evenness(totals, sizes) for sizes in case.sizes)
    return Trial(value, seed, epsilon, result.status, result.rounds, utility, *even)
