"""Bring a mechanism of your own: run it on node processes, and audit its claim.

`laplace` below is the whole mechanism. Each node loads it from this file. dpot cannot prove what
it promises, so its ε is shown as its author's claim, and the audit tries to refute that.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import dpot

Values = NDArray[np.float64]


def laplace(
    values: Values, low: float, high: float, epsilon: float, random: np.random.Generator
) -> Values:
    """The textbook mechanism. One value can move by the width of its range."""
    return values + random.laplace(scale=(high - low) / epsilon, size=len(values))


def careless(
    values: Values, low: float, high: float, epsilon: float, random: np.random.Generator
) -> Values:
    """A common slip: noise for half the range, as if values could only move from its middle."""
    return laplace(values, (low + high) / 2, high, epsilon, random)


def study(scenario: dpot.Scenario, out: Path, seed: int | None) -> bool:
    """Returns whether the claim stands."""
    result = dpot.run(scenario, out=out, seed=seed)
    print(result.summary["meaning"])
    print(f"Gain {dpot.Planner(scenario).gain(result.plan):.2f}, from private values.")
    audit = dpot.audit_run(out, scenario)
    for found in audit.bounds:
        verdict = "REFUTED" if found.refutes else "not refuted"
        print(f"{found.node}: ε is at least {found.bound:.2f}, claimed {found.claim:g}: {verdict}.")
    return not audit.refuted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mechanism", choices=["laplace", "careless"], default="laplace")
    parser.add_argument("--epsilon", type=float, default=1.0, help="(1)")
    parser.add_argument("--seed", type=int, help="make the noise repeatable, and so NOT private")
    parser.add_argument("--out", type=Path, help="a new folder, to keep the run")
    flags = parser.parse_args()

    scenario = dpot.from_arrays(
        dpot.nodes(["north", "south"], max=[40, 35]),
        dpot.nodes(["ash", "birch", "cedar"], min=5, max=40, utility=[8, 2, 6]),
        cost=[[0.2, 0.4, 0.9], [0.7, 0.3, 0.1]],
        target_range=(0, 10),
        mechanism=dpot.CustomMechanism(f"{Path(__file__).resolve()}:{flags.mechanism}"),
        epsilon=flags.epsilon,
    )
    with tempfile.TemporaryDirectory() as scratch:
        if not study(scenario, flags.out or Path(scratch), flags.seed):
            raise dpot.RunError("the mechanism leaks more than it claims")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
