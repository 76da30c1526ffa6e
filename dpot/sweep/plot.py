"""A sweep's picture: utility above, and rounds below."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dpot.sweep.answer import goal
from dpot.sweep.design import Design
from dpot.sweep.points import Point
from dpot.sweep.yardstick import Yardstick

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#555555"
_AXES = {"beta": "β, for each round", "epsilon": "total ε", "eta": "η"}
_MOST_TICKS = 12


def plot(
    path: Path, design: Design, points: list[Point], yardstick: Yardstick, keep: float
) -> None:
    figure = Figure(figsize=(7.5, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _utility(above, points, yardstick, None if design.parameter == "eta" else keep)
    _rounds(below, points)
    below.set(xscale="log", xlabel=_AXES[design.parameter])
    if len(points) <= _MOST_TICKS:
        below.set_xticks(list(design.scenarios), [f"{value:g}" for value in design.scenarios])
        below.set_xticks([], minor=True)
    for axes in (above, below):
        axes.spines[["top", "right"]].set_visible(False)
    title = f"{design.first.name[:40]}, mechanism {design.mechanism.name}"
    above.set_title(title, loc="left", parse_math=False)
    above.set_title("from true values: NOT private", loc="right", color=_RED, size="small")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)


def _utility(axes: Axes, points: list[Point], yardstick: Yardstick, keep: float | None) -> None:
    values, means, margins = np.array([(p.value, p.utility, p.margin) for p in points]).T
    plans = [trial for point in points for trial in point.trials if trial.utility is not None]
    each = np.array([(trial.value, trial.utility) for trial in plans]).reshape(-1, 2).T
    axes.plot(*each, ".", color=_BLUE, alpha=0.3, label="one trial")
    axes.plot(values, means, "o-", color=_BLUE, label="mean, with its 95% interval")
    axes.fill_between(values, means - margins, means + margins, color=_BLUE, alpha=0.15, lw=0)
    axes.axhline(yardstick.best, color=_GREY, lw=1, label="best plan")
    if yardstick.blind is not None:
        axes.axhline(yardstick.blind, color=_GREY, lw=1, ls=":", label="blind plan")
    if keep is not None:
        label = f"within {100 * (1 - keep):g}% of the best"
        axes.axhline(goal(yardstick, keep), color="#009E73", lw=1, ls="--", label=label)
    # Plans that differ only by the solver's tolerance should look the same.
    low, high = axes.get_ylim()
    room = 0.005 * abs(yardstick.best)
    axes.set(ylim=(min(low, high - room), max(high, low + room)), ylabel="true utility")
    axes.ticklabel_format(axis="y", useOffset=False)


def _rounds(axes: Axes, points: list[Point]) -> None:
    axes.plot([p.value for p in points], [p.rounds for p in points], ".-", color=_GREY)
    lost = [trial for point in points for trial in point.trials if trial.utility is None]
    if lost:
        places = [trial.value for trial in lost], [trial.rounds for trial in lost]
        axes.plot(*places, "x", color=_RED, ms=8, label=f"no plan ({len(lost):,})")
    axes.set(ylabel="median rounds", ylim=(0, 1.1 * axes.get_ylim()[1]))
