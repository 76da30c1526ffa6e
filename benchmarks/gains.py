"""Mean gain at each level of privacy. Trial k uses instance k and seed k."""

import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

import dpot
from benchmarks.rows import Row, Setup
from dpot.model.settings import Overrides
from otnode.model.groups import Floats


def _input(*totals: float) -> list[Overrides]:
    return [{"mechanism": "input", "epsilon": total} for total in totals]


_US_DOSES, _CANADA_DOSES = 4_043_575, 272_250
_LARGE, _FEW = 1_000, 20
"""A network with more targets varies so little that a few runs will do."""
_PAPER: list[Overrides] = [
    *_input(1, 2, 4, 8),
    {"mechanism": "output", "beta": 1},
    {"mechanism": "output", "beta": 10},
    {"mechanism": "output", "epsilon": 2},
    {"mechanism": "output", "epsilon": 8},
]
_STATES: list[Overrides] = [*_input(1, 2, 16), {"mechanism": "output", "epsilon": 2}]


def _regions(names: list[str], people: Floats, supply: float, top: float) -> dpot.Scenario:
    """Each region gets from half to twice its share by population."""
    share = supply * people / people.sum()
    return dpot.from_arrays(
        dpot.nodes(["depot"], max=supply),
        dpot.nodes(names, min=share / 2, max=2 * share, population=people),
        unit="person",
        mechanism="input",
        epsilon=1,
        target_range=(0, top),
    )


def _persons(data: Path) -> Iterator[tuple[str, dpot.Scenario, list[Overrides]]]:
    for name, text in (("states", ["name"]), ("counties", ["name", "state"])):
        path = data / "vaccine" / f"{name}.csv"
        table = dpot.read_table(path, text=text, numbers=["population", "cases_week"])
        names = [", ".join(parts) for parts in zip(*table.text.values(), strict=True)]
        scenario = _regions(names, table.numbers["population"], _US_DOSES, 1000)
        records = {"target": names, "count": table.numbers["cases_week"]}
        scenario = dpot.with_records(scenario, records, per=100_000)
        yield f"{name}, a person", scenario, _input(0.01, 0.1, 1)
    place = ["province", "health_region"]
    table = dpot.read_table(data / "weekly/canada_regions.csv", text=place, numbers=["population"])
    names = [", ".join(parts) for parts in zip(*(table.text[key] for key in place), strict=True)]
    scenario = dpot.with_records(
        _regions(names, table.numbers["population"], _CANADA_DOSES, 20),
        data / "weekly/canada_deaths.csv",
        per=100_000,
        period="2021-01-11",
        record_columns={"target": place, "period": "week"},
    )
    yield "Canada, a person", scenario, _input(0.1, 1)
    yield "Canada, a value", scenario.with_settings(unit="value"), _input(1)


def _trials(scenario: dpot.Scenario | None, cases: list[Overrides], seeds: range) -> list[Any]:
    found, planner = [], None
    with warnings.catch_warnings(action="ignore"):  # some counties have negative cases
        for seed in seeds:
            drawn = scenario or dpot.paper(seed)
            planner = planner if planner and scenario else dpot.Planner(drawn)
            runs = (dpot.run(drawn, engine="inline", seed=seed, **settings) for settings in cases)
            found.append([planner.gain(run.plan) for run in runs])
    return found


def gains(setup: Setup) -> Iterator[Row]:
    studies: list[tuple[str, dpot.Scenario | None, list[Overrides]]] = [("paper", None, _PAPER)]
    if (states := setup.data / "vaccine/states").is_dir():
        studies.append(("states", dpot.load(states), _STATES))
    else:
        print(f"skipped: no scenario in {states} (--data)")
    if (setup.data / "weekly").is_dir():
        studies += _persons(setup.data)
    for name, scenario, cases in studies:
        large = scenario is not None and len(scenario.targets.names) > _LARGE
        count, cores = min(setup.samples, _FEW) if large else setup.samples, os.cpu_count() or 1
        with ProcessPoolExecutor() as pool:
            parts = [range(first, count, cores) for first in range(cores)]
            trials = [*chain(*pool.map(partial(_trials, scenario, cases), parts))]
        for settings, found in zip(cases, np.array(trials, float).T, strict=True):
            mean, margin = found.mean(), 1.96 * found.std(ddof=1) / np.sqrt(len(found))
            level = (
                f"β = {settings['beta']}" if "beta" in settings else f"ε = {settings['epsilon']}"
            )
            what = f"Gain: {name}, `{settings['mechanism']}`, {level}"
            yield Row(what, mean, mean - margin, mean + margin, f"{len(found)} runs")
