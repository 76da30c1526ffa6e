"""Nodes that learn what each edge is worth, from the outcomes of earlier deliveries.

This is the paper's study, but no target knows its values. Each unit that it receives gives ten
people a good or a poor outcome, and a better edge gives more good ones. Each period it releases the
mean outcome on each edge, hiding every one person. The sources' values are public here. The data
are made up and the runs are seeded, so nothing here is private.
"""

import argparse
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.stats import sem, t

import dpot

Floats = NDArray[np.float64]
POOR, GOOD = 1, 5
PEOPLE_A_UNIT = 10
LEARNERS = {
    "memory = 1, explore = 1": (1, 1, "#0072B2"),
    "memory = 1, no exploring": (1, 0, "#E69F00"),
    "no memory": (0, 0, "#CC79A7"),
}


def study(instance: int, *, known: bool) -> dpot.Scenario:
    paper = dpot.paper(instance)
    shape = len(paper.sources.names), len(paper.targets.names)
    return dpot.from_arrays(
        dpot.nodes(paper.sources.names, max=paper.sources.maximum),
        dpot.nodes(paper.targets.names, max=paper.targets.maximum),
        utility=paper.edges.source_utility.reshape(shape),
        target_utility=paper.edges.target_utility.reshape(shape) if known else np.nan,
        target_range=(POOR, GOOD),
        mechanism="none",
    )


def outcomes(
    truth: dpot.Scenario, plan: Floats, random: np.random.Generator
) -> dict[str, list[object]]:
    """The records of one period's deliveries: for each edge, its good and its poor outcomes."""
    edges = truth.edges
    people = np.rint(PEOPLE_A_UNIT * plan).astype(int)
    good = random.binomial(people, (edges.target_utility - POOR) / (GOOD - POOR))
    return {
        "source": [truth.sources.names[end] for end in edges.source] * 2,
        "target": [truth.targets.names[end] for end in edges.target] * 2,
        "value": [GOOD] * len(plan) + [POOR] * len(plan),
        "count": [*good, *(people - good)],
    }


def gains(instance: int, periods: int, epsilon: float, memory: int, explore: int) -> list[float]:
    """The gain of each period's plan. The first has no deliveries to learn from."""
    truth, unknown = study(instance, known=True), study(instance, known=False)
    planner, random = dpot.Planner(truth), np.random.default_rng(instance)
    plan, found = np.zeros(len(truth.edges.source)), []
    with tempfile.TemporaryDirectory() as ledger, warnings.catch_warnings(action="ignore"):
        for period in map(str, range(1, periods + 1)):
            scenario = dpot.with_records(
                unknown,
                outcomes(truth, plan, random) | {"period": [period] * 2 * len(plan)},
                mechanism="input",
                unit="person",
                epsilon=epsilon,
                period=period,
                periods_per_person=1,  # each outcome is another person's
                statistic="mean",
                clamp=(POOR, GOOD),
                memory=memory,
                explore=explore,
                tolerance=1e-4,
            )
            plan = dpot.run(scenario, engine="inline", seed=instance, ledger=ledger).plan
            found.append(planner.gain(plan) or 0.0)
    return found


def draw(found: Floats, epsilon: float) -> Figure:
    """`found` has an entry for each learner, network and period."""
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes, (_, networks, count) = figure.subplots(), found.shape
    periods = np.arange(1, count + 1)
    for level in (0, 1):
        axes.axhline(level, color="#555555", lw=0.8, ls="--")
    for (label, (*_, colour)), runs in zip(LEARNERS.items(), found, strict=True):
        mean, margin = runs.mean(axis=0), t.ppf(0.975, networks - 1) * sem(runs)
        axes.plot(periods, mean, "o-", color=colour, ms=4, label=label)
        axes.fill_between(periods, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
    axes.set(xlabel="period", xticks=periods[:: 1 + count // 21])
    axes.set_yticks(np.linspace(0, 1, 5), ["blind plan  0", "0.25", "0.5", "0.75", "best plan  1"])
    axes.set_ylabel("gain", labelpad=-30)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(
        f"Learning at ε = {epsilon:g} for one person: mean of {networks} networks, with 95% bands"
    )
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("learning.png"), help="(%(default)s)")
    parser.add_argument("--instances", type=int, default=10, help="random networks (10)")
    parser.add_argument("--periods", type=int, default=10, help="(10)")
    parser.add_argument("--epsilon", type=float, default=1.0, help="for one person (1)")
    flags = parser.parse_args()
    if flags.instances < 2 or flags.periods < 1:
        parser.error("give 2 or more --instances, for a confidence band, and 1 or more --periods")
    flags.out.parent.mkdir(parents=True, exist_ok=True)

    print(f"{'period':26}" + "".join(f"{period + 1:6}" for period in range(flags.periods)))
    found = []
    for label, (memory, explore, _) in LEARNERS.items():
        terms = flags.periods, flags.epsilon, memory, explore
        found.append([gains(instance, *terms) for instance in range(flags.instances)])
        print(f"{label:26}" + "".join(f"{gain:z6.2f}" for gain in np.mean(found[-1], axis=0)))
    draw(np.array(found), flags.epsilon).savefig(flags.out, dpi=120)
    print(f"Wrote {flags.out}")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
