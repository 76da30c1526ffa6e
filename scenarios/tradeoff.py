"""What privacy costs: gain against total ε for both mechanisms, on the paper's study.

The data are made up and the runs are seeded, so nothing here is private.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import sem, t

import dpot

EPSILONS = (0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
METHODS = {
    "input: randomise each value once": "#0072B2",
    "output: noise in a few rounds": "#E69F00",
    "output: noise in 200 rounds, as in the paper": "#CC79A7",
}


def gains(instance: int, epsilons: list[float]) -> NDArray[np.float64]:
    """On one random network: a row for each method, and a column for each ε."""
    scenario = dpot.paper(instance)
    planner = dpot.Planner(scenario)
    found = []
    for epsilon in epsilons:
        variants = (
            scenario.with_settings(mechanism="input", epsilon=epsilon),
            scenario.with_settings(mechanism="output", epsilon=epsilon),
            scenario.with_settings(mechanism="output", epsilon=epsilon, rounds=200),
        )
        plans = (dpot.run(variant, engine="inline", seed=instance).plan for variant in variants)
        found.append([planner.gain(plan) for plan in plans])
    return np.array(found, dtype=np.float64).T


def draw(epsilons: list[float], means: NDArray[np.float64], margins: NDArray[np.float64]) -> Figure:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for level in (0, 1):
        axes.axhline(level, color="#555555", lw=0.8, ls="--")
    for (label, colour), mean, margin in zip(METHODS.items(), means, margins, strict=True):
        axes.plot(epsilons, mean, "o-", color=colour, ms=4, label=label)
        axes.fill_between(epsilons, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
    axes.set(xscale="log", xlabel="total ε for one private value (smaller is more private)")
    axes.set_xticks(epsilons, [f"{epsilon:g}" for epsilon in epsilons])
    axes.set_yticks(np.linspace(0, 1, 5), ["blind plan  0", "0.25", "0.5", "0.75", "best plan  1"])
    axes.set_ylabel("gain", labelpad=-30)
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("tradeoff.png"), help="(%(default)s)")
    parser.add_argument("--instances", type=int, default=30, help="random networks (30)")
    parser.add_argument("--epsilon", type=float, nargs="+", default=EPSILONS, help="(0.5 to 256)")
    flags = parser.parse_args()
    if flags.instances < 2:
        parser.error("a confidence band needs 2 or more --instances")
    flags.out.parent.mkdir(parents=True, exist_ok=True)

    epsilons, found = sorted(flags.epsilon), []
    for instance in range(flags.instances):
        found.append(gains(instance, epsilons))
        print(f"{instance + 1} of {flags.instances} networks", end="\r", file=sys.stderr)
    means, margins = np.mean(found, axis=0), t.ppf(0.975, len(found) - 1) * sem(found)
    print(f"{'total ε':45}" + "".join(f"{epsilon:6g}" for epsilon in epsilons))
    for label, mean in zip(METHODS, means, strict=True):
        print(f"{label:45}" + "".join(f"{gain:z6.2f}" for gain in mean))

    figure = draw(epsilons, means, margins)
    figure.suptitle(f"What privacy costs: mean of {len(found)} random networks, with 95% bands")
    figure.savefig(flags.out, dpi=120)
    print(f"Wrote {flags.out}")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
