"""The study of Hughes and Chen, with the three panels of their Figure 2.

The data are made up and the runs are seeded, so nothing here is private.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import dpot

COLOURS = {1.0: "#E69F00", 8.0: "#0072B2", 1000.0: "#009E73"}
PAPERS_LOW_BETA = 8.0
"""The noise that the paper's text gives for "β = 1" is that of a true β of 8."""


class Run(NamedTuple):
    """`iterates` has a row for each round before settling: the mean of both ends' proposals."""

    result: dpot.Result
    iterates: NDArray[np.float64]

    @property
    def tail(self) -> NDArray[np.float64]:
        return self.iterates[len(self.iterates) // 2 :]


def negotiate(scenario: dpot.Scenario, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        result = dpot.run(scenario, engine="inline", seed=seed, out=folder)
        rounds = [round for round in result.trace() if round.phase != "settle"]
    return Run(result, np.array([(r.target_proposal + r.source_proposal) / 2 for r in rounds]))


def by_round(axes: Axes, planner: dpot.Planner, exact: Run, runs: dict[float, list[Run]]) -> None:
    def draw(run: Run, label: str, style: str, colour: str, width: float) -> None:
        utilities = [planner.utility(iterate) for iterate in run.iterates]
        axes.plot(np.arange(len(utilities)) + 1, utilities, style, c=colour, lw=width, label=label)

    for place, (beta, colour) in enumerate(COLOURS.items(), 1):
        run = runs[beta][0]
        label, width = ("β = 1, cut off", 0.4) if beta == 1 else (f"β = {beta:g}", 1.5)
        draw(run, label, "-", colour, width)
        settled = planner.utility(run.result.plan)
        axes.plot((1 + 0.04 * place) * len(run.iterates), settled, "D", color=colour, mec="white")
    draw(exact, "Algorithm 1", "--", "black", 1.2)
    axes.set_ylim(0, 2 * planner.utility(planner.best))  # β = 1 swings far beyond this
    axes.plot([], "D", color="grey", label="settled plan")
    axes.set(title="(a) Utility of the raw iterate", xlabel="round", ylabel="social utility")


def by_target(axes: Axes, planner: dpot.Planner, run: Run) -> None:
    best, settled, raw = (
        list(run.result.received(plan).values())
        for plan in (planner.best, run.result.plan, run.iterates[-1])
    )
    places = np.arange(len(best)) + 1
    axes.bar(places - 0.2, best, 0.4, color="#999999", label="central planner")
    axes.bar(places + 0.2, settled, 0.4, color=COLOURS[PAPERS_LOW_BETA], label="settled plan")
    axes.plot(places + 0.2, raw, "x", color="black", ms=4, label="last raw iterate")
    title = f"(b) Allocations at β = {PAPERS_LOW_BETA:g}"
    axes.set(title=title, xlabel="target", ylabel="amount received")


def by_beta(axes: Axes, planner: dpot.Planner, runs: dict[float, list[Run]]) -> None:
    raw = [[planner.utility(run.tail.mean(0)) for run in some] for some in runs.values()]
    settled = [[planner.utility(run.result.plan) for run in some] for some in runs.values()]
    for label, style, utilities in (
        ("raw iterate, mean of later half", "x-k", raw),
        ("settled plan", "D-", settled),
    ):
        (line,) = axes.plot(list(runs), np.mean(utilities, 1), style, ms=4, label=label)
        low, high = np.min(utilities, 1), np.max(utilities, 1)
        axes.fill_between(list(runs), low, high, color=line.get_color(), alpha=0.15, lw=0)
    for label, style, plan in (
        ("central planner", "--", planner.best),
        ("blind plan", ":", planner.blind),
    ):
        if plan is not None:
            axes.axhline(planner.utility(plan), color="grey", ls=style, lw=1, label=label)
    title = "(c) Utility against β: mean and range"
    axes.set(title=title, xscale="log", xlabel="β, for each round", ylabel="social utility")
    axes.set_xticks(list(runs), [f"{beta:g}" for beta in runs])
    axes.minorticks_off()


def tabulate(planner: dpot.Planner, exact: Run, runs: dict[float, list[Run]]) -> None:
    best, reached = planner.utility(planner.best), planner.utility(exact.result.plan)
    print(f"Central planner {best:.1f}; Algorithm 1 {reached:.1f} in {exact.result.rounds} rounds.")
    print("     β   total ε  raw utility   swing  negative  settled utility   gain")
    for beta, some in runs.items():
        tails = np.array([run.tail for run in some])
        raw = [planner.utility(iterate) for tail in tails for iterate in tail]
        settled = np.mean([run.result.plan for run in some], axis=0)  # utility is linear
        print(
            f"{beta:6g} {max(some[0].result.epsilon.values()):9g} {np.mean(raw):12.1f}"
            f" {np.std(raw):7.1f} {np.mean(tails < 0):9.0%} {planner.utility(settled):16.1f}"
            f" {planner.gain(settled):6.2f}"
        )
    print("Raw figures are over the later half of the rounds. Swing is the standard deviation.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper.png"), help="(%(default)s)")
    parser.add_argument("--instance", type=int, default=0, help="which random network (0)")
    parser.add_argument("--rounds", type=int, default=200, help="noisy rounds (200)")
    parser.add_argument("--seeds", type=int, default=5, help="runs for each β (5)")
    flags = parser.parse_args()
    if flags.seeds < 1 or not 0 <= flags.instance < 2**32:
        parser.error("--seeds must be 1 or more, and --instance from 0 to 2³² − 1")
    flags.out.parent.mkdir(parents=True, exist_ok=True)

    scenario = dpot.paper(flags.instance).with_settings(rounds=flags.rounds)
    planner = dpot.Planner(scenario)
    runs = {
        beta: [negotiate(scenario.with_settings(beta=beta), seed) for seed in range(flags.seeds)]
        for beta in (1.0, 3.0, 8.0, 30.0, 100.0, 1000.0)
    }
    exact = negotiate(scenario.with_settings(mechanism="none"), 0)
    tabulate(planner, exact, runs)

    figure = Figure(figsize=(13, 4.2), layout="constrained")
    panels = figure.subplots(1, 3)
    by_round(panels[0], planner, exact, runs)
    by_target(panels[1], planner, runs[PAPERS_LOW_BETA][0])
    by_beta(panels[2], planner, runs)
    for axes, columns in zip(panels, (3, 2, 2), strict=True):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=columns, frameon=False)
    figure.savefig(flags.out, dpi=100)
    print(f"Wrote {flags.out}")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
