"""Mean gain at each level of privacy. Trial k uses instance k and seed k."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import dpot
from benchmarks.rows import Row, Setup
from dpot.model.settings import Overrides


def _input(*totals: float) -> list[Overrides]:
    return [{"mechanism": "input", "epsilon": total} for total in totals]


_PAPER: list[Overrides] = [
    *_input(1, 2, 4, 8),
    {"mechanism": "output", "beta": 1},
    {"mechanism": "output", "beta": 10},
    {"mechanism": "output", "epsilon": 2},
    {"mechanism": "output", "epsilon": 8},
]
_STATES: list[Overrides] = [*_input(1, 2, 16), {"mechanism": "output", "epsilon": 2}]


def _trial(scenario: dpot.Scenario | None, cases: list[Overrides], seed: int) -> list[float | None]:
    scenario = scenario or dpot.paper(seed)
    planner = dpot.Planner(scenario)
    return [
        planner.gain(dpot.run(scenario, engine="inline", seed=seed, **settings).plan)
        for settings in cases
    ]


def gains(setup: Setup) -> Iterator[Row]:
    studies: list[tuple[str, dpot.Scenario | None, list[Overrides]]] = [("paper", None, _PAPER)]
    if (states := setup.data / "vaccine/states").is_dir():
        studies.append(("states", dpot.load(states), _STATES))
    else:
        print(f"skipped: no scenario in {states} (--data)")
    for name, scenario, cases in studies:
        with ProcessPoolExecutor() as pool:
            trials = list(pool.map(partial(_trial, scenario, cases), range(setup.samples)))
        for settings, found in zip(cases, np.array(trials, float).T, strict=True):
            mean, margin = found.mean(), 1.96 * found.std(ddof=1) / np.sqrt(len(found))
            level = (
                f"β = {settings['beta']}" if "beta" in settings else f"ε = {settings['epsilon']}"
            )
            what = f"Gain: {name}, `{settings['mechanism']}`, {level}"
            yield Row(what, mean, mean - margin, mean + margin, f"{len(found)} runs")
