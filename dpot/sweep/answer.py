"""What a sweep found, in sentences."""

import math
from itertools import takewhile

from dpot.sweep.design import SYMBOLS, Design
from dpot.sweep.points import Point
from dpot.sweep.yardstick import Yardstick

NOT_PRIVATE = (
    "A sweep over real private values is itself NOT private. No ε covers its results, or a "
    "setting that is chosen from them. To choose one safely, sweep made-up or public values."
)


def goal(yardstick: Yardstick, keep: float) -> float:
    """The utility whose share is `keep`."""
    return yardstick.best - (1 - keep) * abs(yardstick.best)


def smallest(points: list[Point], least: float) -> Point | None:
    """The first point from which all have every plan and a mean utility of `least`. A lucky
    value below one that fails does not count."""
    good = takewhile(lambda point: not point.no_plan and point.utility >= least, reversed(points))
    return min(good, key=lambda point: point.value, default=None)


def answer(design: Design, points: list[Point], yardstick: Yardstick, keep: float) -> list[str]:
    lines = []
    if missing := sum(point.no_plan for point in points):
        lines.append(
            f"{missing:,} of {len(design.trials()):,} trials gave no plan. The means leave them "
            "out, and a value that has one is never the answer."
        )
    if design.parameter == "eta":
        return [*lines, _quickest(design, points)]
    best, blind, share = yardstick.best, yardstick.blind, f"{100 * keep:g}%"
    if yardstick.share(best) is None:
        lines.append("The best plan's utility is 0, so there is no share of it to keep.")
    else:
        aim = f"{share} of the utility"
        if best < 0:
            aim = f"the net cost within {100 * (1 - keep):g}% of the least"
        lines.append(_threshold(design, points, goal(yardstick, keep), aim))
        if blind is not None and blind >= goal(yardstick, keep):
            lines.append("So does the blind plan, which uses no private value at all.")
    if blind is not None:
        aim = f"{share} of the gain over the blind plan"
        lines.append(_threshold(design, points, blind + keep * (best - blind), aim))
    return lines


def _threshold(design: Design, points: list[Point], least: float, aim: str) -> str:
    symbol, found = SYMBOLS[design.parameter], smallest(points, least)
    if found is None:
        return f"The largest {symbol} tried, {points[-1].value:g}, does not keep {aim}."
    text = f"The smallest {symbol} tried that keeps {aim}, on average, is {found.value:g}"
    if not math.isclose(found.total_epsilon, found.value):
        text += f" (a total ε of up to {found.total_epsilon:g})"
    if not found.utility - found.margin >= least:
        text += ", but there are too few seeds to be sure"
    return text + "."


def _quickest(design: Design, points: list[Point]) -> str:
    whole = [point for point in points if not point.no_plan]
    if not whole:
        return "No η tried always gave a plan. Allow more --rounds, or try others."
    quickest = min(whole, key=lambda point: point.rounds)
    text = f"η = {quickest.value:g} takes the fewest rounds, {quickest.rounds:,.0f}."
    if design.mechanism.noisy:  # under the others, every η leads to the same utility
        text += (
            f" η = {max(whole, key=lambda point: point.utility).value:g} gives the most utility."
        )
    return text
