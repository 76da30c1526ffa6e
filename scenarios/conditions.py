"""The time to a plan against latency, loss, and the share of targets that drop out.

The runs are simulated and seeded, so nothing here is private.
"""

import argparse
import json
import random
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import dpot

LATENCY = 0.05
TIMEOUT = 10
LEAVING_ROUND = 3
COLOUR = "#0072B2"


def seconds_to_plan(scenario: dpot.Scenario, conditions: str, seed: int) -> float:
    """NaN if there is no plan."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "conditions.toml")).write_text(conditions, encoding="utf-8")
        result = dpot.run(scenario, engine="simulated", conditions=path, seed=seed)
    return float(result.summary["network"]["seconds"]) if result.status == "converged" else np.nan


def leaving(targets: Sequence[str], share: float, seed: int) -> str:
    gone = random.Random(seed).sample(targets, round(share * len(targets)))
    return f"latency = {LATENCY}\n" + "".join(
        f"[[event]]\nround = {LEAVING_ROUND}\nnode = {json.dumps(name, ensure_ascii=False)}\n"
        'does = "leave"\n'
        for name in gone
    )


def panel(
    axes: Axes, label: str, steps: Sequence[int], time: Callable[[int, int], float], seeds: int
) -> None:
    """Prints and draws the median time at each step. `time` takes the step and a seed."""
    found = np.array([[time(step, seed) for seed in range(seeds)] for step in steps])
    # A run with no plan counts as endless.
    medians = np.median(np.nan_to_num(found, nan=np.inf), axis=1)
    print(f"{label:34}" + "".join(f"{step:8}" for step in steps))
    cells = (f"{median:8.1f}" if median < np.inf else " no plan" for median in medians)
    print(f"{'  seconds to a plan':34}" + "".join(cells), flush=True)
    axes.plot(steps, found, "o", color=COLOUR, ms=4, alpha=0.3, mew=0)
    axes.plot(steps, medians, color=COLOUR)
    axes.set(xlabel=label, xticks=steps, ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("scenario", nargs="?", help="a folder or workbook (the paper's study, `input`, ε = 4)")
    add("--seeds", type=int, default=3, help="runs for each point (3)")
    add("--out", type=Path, default=Path("conditions.png"), help="the plot (%(default)s)")
    flags = parser.parse_args()
    if flags.seeds < 1:
        parser.error("--seeds must be at least 1")
    scenario = dpot.load(flags.scenario or "paper")
    if flags.scenario is None:
        scenario = scenario.with_settings(mechanism="input", epsilon=4)
    dropping = scenario.with_settings(absent="drop", timeout=TIMEOUT)
    sources = set(scenario.sources.names)
    targets = [f"{name} (target)" if name in sources else name for name in scenario.targets.names]

    def slow(ms: int, seed: int) -> float:
        return seconds_to_plan(scenario, f"latency = {ms / 1000}", seed)

    def lossy(percent: int, seed: int) -> float:
        return seconds_to_plan(scenario, f"latency = {LATENCY}\nloss = {percent / 100}", seed)

    def deserted(percent: int, seed: int) -> float:
        return seconds_to_plan(dropping, leaving(targets, percent / 100, seed), seed)

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    first, second, third = figure.subplots(1, 3)
    panel(first, "latency, one way (ms)", (10, 50, 100, 200), slow, flags.seeds)
    panel(second, "messages lost (%)", (0, 1, 2, 5, 10), lossy, flags.seeds)
    panel(third, "targets that drop out (%)", (0, 10, 20, 40), deserted, flags.seeds)
    links = f"{1000 * LATENCY:g} ms links"
    first.set(ylabel="seconds to a plan", title="Slow links")
    second.set_title(f"Loss, on {links}")
    third.set_title(f"Dropouts, on {links}")
    note = f"Each dot is one run, and the line their median. Dropouts are awaited for {TIMEOUT} s."
    figure.supxlabel(note, fontsize="small")
    figure.savefig(flags.out, dpi=130)
    print(f"The plot is in {flags.out}")


if __name__ == "__main__":
    try:
        main()
    except (dpot.DpotError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", 2))
