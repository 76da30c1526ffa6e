"""The inline engine on large networks, against central solvers and against itself."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

import dpot
from benchmarks import peering
from benchmarks.networks import sparse
from benchmarks.rows import Row, Setup, in_turn, ratio

_ROUNDS = 40


class _Race:
    """Each contestant goes from arrays to a plan, whose utility is held against HiGHS's."""

    def __init__(self, scenario: dpot.Scenario, setup: Setup) -> None:
        self._scenario, self._setup = scenario, setup
        self._best = 0.0

    def highs(self) -> float:
        began, edges = time.perf_counter(), self._scenario.edges
        count, targets = len(edges.source), self._scenario.targets
        shipped, received = (
            scipy.sparse.csr_array((np.ones(count), (ends, np.arange(count))))
            for ends in (edges.source, edges.target)
        )
        supply = self._scenario.sources.maximum
        if targets.minimum.any():
            found = linprog(-edges.utility, shipped, supply, received, targets.minimum)
        else:
            rows = scipy.sparse.vstack([shipped, received])
            found = linprog(-edges.utility, rows, np.concatenate([supply, targets.maximum]))
        self._best = -found.fun
        return time.perf_counter() - began

    def dpot(self) -> float:
        began = time.perf_counter()
        plan = dpot.run(self._scenario, engine="inline", tolerance=1e-3).plan
        seconds = time.perf_counter() - began
        return self._checked(seconds, float(self._scenario.edges.utility @ plan))

    def peer(self, name: str) -> float:
        return self._checked(
            *peering.ask([self._setup.peers], "central.py", [name], self._scenario)
        )

    def _checked(self, seconds: float, utility: float) -> float:
        assert abs(utility / self._best - 1) <= 1e-3, (utility, self._best)
        return seconds


def central(setup: Setup) -> Iterator[Row]:
    known = {"OR-Tools": ("ortools", "ortools"), "POT": ("ot", "pot")}
    peers = {
        label: name for label, (module, name) in known.items() if peering.has(setup.peers, module)
    }
    for demands, work in ((False, "100,000 edges"), (True, "100,000 edges, exact demands")):
        race = _Race(sparse(10_000, 100, 10, demands=demands), setup)
        others = [partial(race.peer, name) for name in peers.values()]
        highs, ours, *rest = in_turn(setup.repeats, race.highs, race.dpot, *others)
        yield ratio(f"{work}: HiGHS / dpot", highs, ours, "s")
        for label, theirs in zip(peers, rest, strict=True):
            yield ratio(f"{work}: {label} / dpot", theirs, ours, "s")


def million(setup: Setup) -> Iterator[Row]:
    def milliseconds(scenario: dpot.Scenario) -> float:
        summary = dpot.run(scenario, engine="inline", rounds=_ROUNDS).summary
        return 1000 * float(summary["seconds_per_round"])

    def megabytes(scenario: dpot.Scenario) -> float:
        tracemalloc.start()
        dpot.run(scenario, engine="inline", rounds=_ROUNDS)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    both = sparse(100_000, 1000, 10), sparse(10_000, 100, 10)
    times = in_turn(setup.repeats, *(partial(milliseconds, scenario) for scenario in both))
    yield ratio("A round: 1,000,000 edges / 100,000", times[0], times[1], "ms")
    large, small = map(megabytes, both)
    yield ratio("Peak memory: 1,000,000 edges / 100,000", [large], [small], "MB")
