"""What privacy costs: gain against total ε, for both units and for both mechanisms.

The units are compared on regions that share doses by case rate, and the mechanisms on the paper's
study. The data are made up and the runs are seeded, so nothing here is private.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import sem, t

import dpot

EPSILONS = (0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256)
UNIT_EPSILONS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10)
UNITS = {
    "person: hide whether one case is counted": "#009E73",
    "value: hide the whole rate": "#0072B2",
}
METHODS = {
    "input: randomise each value once": "#0072B2",
    "output: noise in a few rounds": "#E69F00",
    "output: noise in 200 rounds, as in the paper": "#CC79A7",
}


def by_unit(instance: int, epsilon: float) -> list[dpot.Scenario]:
    """50 regions of 20,000 to 2,000,000 people. Each gets from half to twice its share."""
    random = np.random.default_rng(instance)
    people = np.geomspace(2e4, 2e6, 50).round()
    cases = random.poisson(people * random.beta(4, 4, len(people)) / 100)
    names, share = [f"R{at}" for at in range(len(people))], people / 100
    scenario = dpot.from_arrays(
        dpot.nodes(["depot"], max=share.sum()),
        dpot.nodes(names, min=share / 2, max=share * 2, population=people),
        mechanism="input",
        epsilon=epsilon,
        target_range=(0, 1000),
    )
    scenario = dpot.with_records(scenario, {"target": names, "count": cases}, per=100_000)
    return [scenario.with_settings(unit="person"), scenario]


def by_mechanism(instance: int, epsilon: float) -> list[dpot.Scenario]:
    scenario = dpot.paper(instance)
    return [
        scenario.with_settings(mechanism="input", epsilon=epsilon),
        scenario.with_settings(mechanism="output", epsilon=epsilon),
        scenario.with_settings(mechanism="output", epsilon=epsilon, rounds=200),
    ]


def panel(
    axes: Axes,
    variants: Callable[[int, float], list[dpot.Scenario]],
    labels: dict[str, str],
    epsilons: Sequence[float],
    instances: int,
) -> None:
    """Runs each variant on each random network, and prints and draws the mean gains."""
    found = np.zeros((instances, len(labels), len(epsilons)))
    for instance in range(instances):
        planner = dpot.Planner(variants(instance, 1)[0])
        for at, epsilon in enumerate(epsilons):
            runs = (
                dpot.run(one, engine="inline", seed=instance) for one in variants(instance, epsilon)
            )
            found[instance, :, at] = [planner.gain(run.plan) for run in runs]
        print(f"{instance + 1} of {instances} networks", end="\r", file=sys.stderr)
    means, margins = found.mean(axis=0), t.ppf(0.975, instances - 1) * sem(found)
    print(f"{'total ε':45}" + "".join(f"{epsilon:6g}" for epsilon in epsilons))
    for level in (0, 1):
        axes.axhline(level, color="#555555", lw=0.8, ls="--")
    for (label, colour), mean, margin in zip(labels.items(), means, margins, strict=True):
        print(f"{label:45}" + "".join(f"{gain:z6.2f}" for gain in mean))
        axes.plot(epsilons, mean, "o-", color=colour, ms=4, label=label)
        axes.fill_between(epsilons, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
    axes.set_xscale("log")
    axes.set_xticks(epsilons, [f"{epsilon:g}" for epsilon in epsilons])
    axes.set_yticks(np.linspace(0, 1, 5), ["blind plan  0", "0.25", "0.5", "0.75", "best plan  1"])
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), frameon=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("tradeoff.png"), help="(%(default)s)")
    parser.add_argument("--instances", type=int, default=30, help="random networks (30)")
    parser.add_argument("--epsilon", type=float, nargs="+", help="(0.01 to 10, and 0.5 to 256)")
    flags = parser.parse_args()
    if flags.instances < 2:
        parser.error("a confidence band needs 2 or more --instances")
    flags.epsilon = sorted(flags.epsilon or ())
    flags.out.parent.mkdir(parents=True, exist_ok=True)

    figure = Figure(figsize=(10, 5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    panel(left, by_unit, UNITS, flags.epsilon or UNIT_EPSILONS, flags.instances)
    panel(right, by_mechanism, METHODS, flags.epsilon or EPSILONS, flags.instances)
    left.set(title="Two units, on 50 regions", xlabel="ε for that unit (smaller is more private)")
    left.set_ylabel("gain", labelpad=-30)
    right.set(title="Hiding a value, on the paper's study", xlabel="total ε for one value")
    figure.suptitle(f"What privacy costs: mean of {flags.instances} made-up networks, 95% bands")
    figure.savefig(flags.out, dpi=120)
    print(f"Wrote {flags.out}")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
