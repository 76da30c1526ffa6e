"""Rounds to the default tolerance, tuned and with a fixed η, under the same stopping rule."""

from collections.abc import Iterator

import numpy as np

import dpot
from benchmarks.rows import Row, Setup, ratio


def convergence(setup: Setup) -> Iterator[Row]:
    folders = sorted(setup.data.glob("instances/*"))
    if not folders:
        print(f"skipped: no scenarios in {setup.data / 'instances'} (--data)")
        return
    tuned, plain = [], []
    for scenario in map(dpot.load, folders):
        targets, edges = scenario.targets, scenario.edges
        bounds = np.where(np.isfinite(targets.maximum), targets.maximum, targets.minimum)
        eta = float(0.3 * np.ptp(edges.utility - edges.cost) / np.median(bounds))
        results = [dpot.run(scenario, engine="inline", eta=given) for given in (None, eta)]
        assert all(result.status == "converged" for result in results)
        tuned.append(results[0].rounds)
        plain.append(results[1].rounds)
    yield ratio("Rounds to 1e-6: tuned / plain ADMM", tuned, plain, "rounds")
