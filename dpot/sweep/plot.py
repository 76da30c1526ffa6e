"""A sweep's picture: utility above and rounds below, or utility against evenness."""

import math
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
    if design.parameter == "fairness":
        above = figure.subplots()
        _utility(above, points, Yardstick(yardstick.best, None), keep, by_evenness=True)
        _name_each_fairness(above, points)
    else:
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        _utility(above, points, yardstick, None if design.parameter == "eta" else keep)
        _rounds(below, points, _AXES[design.parameter])
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    title = f"{design.name[:40]}, mechanism {design.mechanism.name}"
    above.set_title(title, loc="left", parse_math=False)
    above.set_title("from true values: NOT private", loc="right", color=_RED, size="small")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)


def _utility(
    axes: Axes,
    points: list[Point],
    yardstick: Yardstick,
    keep: float | None,
    by_evenness: bool = False,
) -> None:
    places = [point.mean("evenness") if by_evenness else point.value for point in points]
    noisy = points[0].limits is not None
    if noisy:
        plans = [trial for point in points for trial in point.trials if trial.utility is not None]
        pairs = [(one.evenness if by_evenness else one.value, one.utility) for one in plans]
        each = np.array(pairs, dtype=np.float64).reshape(-1, 2).T
        axes.plot(*each, ".", color=_BLUE, alpha=0.3, label="one trial")
    label = "mean" if noisy else "the plan"
    axes.plot(places, [point.utility for point in points], "o-", color=_BLUE, label=label)
    axes.axhline(yardstick.best, color=_GREY, lw=1, label="best plan")
    if yardstick.blind is not None:
        axes.axhline(yardstick.blind, color=_GREY, lw=1, ls=":", label="blind plan")
    if keep is not None:
        label = f"within {100 * (1 - keep):g}% of the best"
        axes.axhline(goal(yardstick, keep), color="#009E73", lw=1, ls="--", label=label)
    # An interval that reaches far below all else runs off the plot, and does not flatten it.
    bottom, top = axes.get_ylim()
    lows, highs = np.maximum([point.interval() for point in points], 4 * bottom - 3 * top).T
    if noisy:
        axes.vlines(places, lows, highs, color=_BLUE, alpha=0.25, lw=8, label="its 95% interval")
    # Plans that differ only by the solver's tolerance should look the same.
    low, high = axes.get_ylim()
    low, room = max(low, 3 * bottom - 2 * top), 0.005 * abs(yardstick.best)
    axes.set(ylim=(min(low, high - room), max(high, low + room)), ylabel="true utility")
    axes.ticklabel_format(axis="y", useOffset=False)


def _rounds(axes: Axes, points: list[Point], label: str) -> None:
    values = [point.value for point in points]
    axes.plot(values, [point.rounds for point in points], ".-", color=_GREY)
    lost = [trial for point in points for trial in point.trials if trial.utility is None]
    if lost:
        places = [trial.value for trial in lost], [trial.rounds for trial in lost]
        axes.plot(*places, "x", color=_RED, ms=8, label=f"no plan ({len(lost):,})")
    axes.set(ylabel="median rounds", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.set(xscale="log", xlabel=label)
    if len(values) <= _MOST_TICKS:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set_xticks([], minor=True)


def _name_each_fairness(axes: Axes, points: list[Point]) -> None:
    """Values whose points lie too close for a label each share one."""
    axes.set(
        xlabel="evenness (1: totals in proportion to weights)",
        ylabel="true utility, without the fairness term",
    )
    left, right = axes.get_xlim()
    axes.set_xlim(left - 0.01, right + 0.01 + 0.12 * (right - left))
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    groups: list[tuple[tuple[float, float], list[float]]] = []
    for point in points:
        place = point.mean("evenness"), point.utility
        if groups and (np.abs(np.subtract(place, groups[-1][0])) < spans * (0.1, 0.03)).all():
            groups[-1][1].append(point.value)
        elif not math.isnan(place[0]):
            groups.append((place, [point.value]))
    for place, values in groups:
        text = f"ω = {values[0]:g}" + f" to {values[-1]:g}" * (len(values) > 1)
        axes.annotate(text, place, (6, 5), textcoords="offset points", size="small")
