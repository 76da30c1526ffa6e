"""A made-up sparse network with log utilities, lower bounds, and a privacy level for each node."""

import argparse
import sys
from pathlib import Path

import numpy as np

import dpot

VALUES = (1.0, 5.0)


def build(sources: int, targets: int, instance: int) -> dpot.Scenario:
    """Sources stand in a ring, and each target reaches two that are next to each other."""
    rng = np.random.default_rng(instance)
    edges = np.array([((at + step) % sources, at) for at in range(targets) for step in (0, 1)])
    least = rng.integers(1, 4, targets)
    # Each source can cover half the minimum of all its targets, twice over.
    capacity = np.bincount(edges[:, 0], least[edges[:, 1]], sources)
    levels = rng.permutation(np.geomspace(0.5, 4, sources + targets).round(3))
    return dpot.from_arrays(
        dpot.nodes([f"S{at + 1}" for at in range(sources)], max=capacity, epsilon=levels[:sources]),
        dpot.nodes(
            [f"T{at + 1}" for at in range(targets)],
            min=least,
            max=least + 6,
            utility=rng.uniform(*VALUES, targets),  # one private value for both of its edges
            epsilon=levels[sources:],
        ),
        edges=edges,
        cost=rng.uniform(0, 0.5, len(edges)),
        source_utility=rng.uniform(*VALUES, len(edges)),  # a private value for each edge
        mechanism="input",
        source_shape="log",
        target_shape="log",
        source_range=VALUES,
        target_range=VALUES,
    )


def report(scenario: dpot.Scenario, result: dpot.Result) -> None:
    planner, epsilon = dpot.Planner(scenario), result.epsilon
    totals = result.shipped() | result.received()
    best = result.shipped(planner.best) | result.received(planner.best)
    print("node        ε    min   total    max  central planner")
    for side in (scenario.sources, scenario.targets):
        for name, low, high in zip(side.names, side.minimum, side.maximum, strict=True):
            print(
                f"{name:6} {epsilon[name]:6.3f} {low:6g} {totals[name]:7.2f} {high:6g}"
                f" {best[name]:16.2f}"
            )
    reached, most = planner.utility(result.plan), planner.utility(planner.best)
    print(
        f"\nUtility {reached:.2f} after {result.rounds} rounds; the central planner's {most:.2f}."
    )
    print("The utilities and the planner's totals come from private values: no ε covers them.")
    print(f"For the least protected node: {result.summary['meaning']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sources", type=int, default=5, help="(5)")
    parser.add_argument("--targets", type=int, default=15, help="(15)")
    parser.add_argument("--instance", type=int, default=0, help="which random network (0)")
    parser.add_argument("--engine", choices=["processes", "inline", "ray"], default="processes")
    parser.add_argument("--seed", type=int, help="make the noise repeatable, and so NOT private")
    parser.add_argument("--out", type=Path, help="a new folder, to keep the scenario and the run")
    flags = parser.parse_args()
    if not 2 <= flags.sources <= flags.targets or flags.instance < 0:
        parser.error("give 2 or more --sources, as many --targets or more, and no negative number")

    scenario = build(flags.sources, flags.targets, flags.instance)
    if flags.out:
        dpot.save(scenario, flags.out / "scenario")
    folder = flags.out and flags.out / "run"
    report(scenario, dpot.run(scenario, out=folder, engine=flags.engine, seed=flags.seed))


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
