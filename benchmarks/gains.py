"""Mean gain at each level of privacy. Trial k uses instance k and seed k."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import dpot
from benchmarks.rows import Row, Setup
from dpot.model.settings import Overrides

_Case = tuple[Overrides, float | None]


def _input(goals: dict[int, float | None]) -> list[_Case]:
    return [({"mechanism": "input", "epsilon": total}, goal) for total, goal in goals.items()]


_PAPER: list[_Case] = [
    *_input({1: 0.35, 2: 0.62, 4: 0.89, 8: 0.99}),
    ({"mechanism": "output", "beta": 1}, 0),
    ({"mechanism": "output", "beta": 10}, 0.9),
    ({"mechanism": "output", "epsilon": 2}, None),
    ({"mechanism": "output", "epsilon": 8}, None),
]
_STATES: list[_Case] = [
    *_input({1: 0.33, 2: 0.62, 16: 0.95}),
    ({"mechanism": "output", "epsilon": 2}, None),
]


def _trial(scenario: dpot.Scenario | None, cases: list[_Case], seed: int) -> list[float | None]:
    scenario = scenario or dpot.paper(seed)
    planner = dpot.Planner(scenario)
    return [
        planner.gain(dpot.run(scenario, engine="inline", seed=seed, **settings).plan)
        for settings, _ in cases
    ]


def gains(setup: Setup) -> Iterator[Row]:
    studies: list[tuple[str, dpot.Scenario | None, list[_Case]]] = [("paper", None, _PAPER)]
    if (states := setup.data / "vaccine/states").is_dir():
        studies.append(("states", dpot.load(states), _STATES))
    else:
        print(f"skipped: no scenario in {states} (--data)")
    for name, scenario, cases in studies:
        with ProcessPoolExecutor() as pool:
            trials = list(pool.map(partial(_trial, scenario, cases), range(setup.samples)))
        for (settings, goal), found in zip(cases, np.array(trials, float).T, strict=True):
            mean, margin = found.mean(), 1.96 * found.std(ddof=1) / np.sqrt(len(found))
            level = (
                f"β = {settings['beta']}" if "beta" in settings else f"ε = {settings['epsilon']}"
            )
            what = f"Gain: {name}, `{settings['mechanism']}`, {level}"
            yield Row(what, mean, mean - margin, mean + margin, f"{len(found)} runs", at_least=goal)
