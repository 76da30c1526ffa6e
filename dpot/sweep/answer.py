"""What a sweep found, in sentences. No value is named on a mean alone: its interval must agree."""

import math
from itertools import takewhile

from coordinator.record.accounting import ALMOST_NOTHING
from dpot.sweep.design import MOST_SEEDS, SYMBOLS, Design
from dpot.sweep.points import Point
from dpot.sweep.yardstick import Yardstick

NOT_PRIVATE = (
    "A sweep over real private values is itself NOT private. No ε covers its results, or a "
    "setting that is chosen from them. To choose one safely, sweep made-up or public values."
)


def goal(yardstick: Yardstick, keep: float) -> float:
    """The utility whose share is `keep`."""
    return yardstick.best - (1 - keep) * abs(yardstick.best)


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
    if design.parameter == "fairness":
        lines += _price_of_evenness(points, yardstick)
        blind = None
    if yardstick.share(best) is None:
        lines.append("The best plan's utility is 0, so there is no share of it to keep.")
    else:
        aim = f"{share} of the utility"
        if best < 0:
            aim = f"the net cost within {100 * (1 - keep):g}% of the least"
        lines.append(_threshold(design, points, goal(yardstick, keep), aim))
        if blind is not None and blind >= goal(yardstick, keep):
            lines.append(f"The blind plan, which uses no private value at all, keeps {aim}.")
    if blind is not None:
        aim = f"{share} of the gain over the blind plan"
        lines.append(_threshold(design, points, blind + keep * (best - blind), aim))
    if design.noisy and len(points) > 1:
        lines.append(
            "Every value has the same seeds, so one row's luck is the next one's too. "
            "A real run is a single trial, not their mean."
        )
    return lines


def _threshold(design: Design, points: list[Point], least: float, aim: str) -> str:
    """Values are tested from the safest on, and the first that is not shown to keep `least` ends
    the search. So testing many, on shared seeds, errs no more often than testing one."""
    symbol, evening = SYMBOLS[design.parameter], design.parameter == "fairness"
    ordered = points if evening else points[::-1]
    safest, boldest = ("smallest", "largest") if evening else ("largest", "smallest")
    shown = list(takewhile(lambda point: point.keeps(least), ordered))
    after = ordered[len(shown) :]
    undecided = bool(after) and after[0].keeps(least) is None
    if not shown and not undecided:
        return f"The {safest} {symbol} tried, {after[0].value:g}, does not keep {aim}."
    if not shown:
        return f"There are too few seeds to say which {symbol} keeps {aim}. {_more(after, least)}"
    found, verb = shown[-1], "is shown to keep" if undecided else "keeps"
    average = ", on average," if design.noisy else ""
    text = f"The {boldest} {symbol} tried that {verb} {aim}{average} is {found.value:g}"
    if not evening and not math.isclose(found.total_epsilon, found.value):
        text += f" (a total ε of up to {found.total_epsilon:g})"
    text += "."
    if not evening and found.total_epsilon >= ALMOST_NOTHING:
        text += " That protects almost nothing."
    if undecided:
        text += f" There are too few seeds to judge the next. {_more(after, least)}"
    return text


def _more(unsettled: list[Point], least: float) -> str:
    """How many seeds would settle the first of these, and all that look as if they might do."""
    if unsettled[0].interval()[0] == -math.inf:
        return "No number of seeds can, until every route with a cost has a max at one end."
    hopeful = takewhile(lambda point: not point.no_plan and point.utility >= least, unsettled)
    first = unsettled[0].seeds_to_settle(least)
    every = max((point.seeds_to_settle(least) for point in hopeful), default=first)
    if math.isinf(first):
        return f"It is too close to call, even with {MOST_SEEDS:,}."
    text = f"If these trials are typical, --seeds {first:g} would settle"
    if every == first:
        return f"{text} it."
    rest = "" if math.isinf(every) else f", and {every:g} the rest"
    return f"{text} one value{rest}."


def _price_of_evenness(points: list[Point], yardstick: Yardstick) -> list[str]:
    measured = [point for point in points if not math.isnan(point.mean("evenness"))]
    if len(measured) < 2:
        return []
    first, last = measured[0], measured[-1]
    evens = [point.mean("evenness") for point in measured]
    if max(evens) - min(evens) < 0.005:
        return ["Evenness hardly moves. Either the bounds fix the totals, or ω must be larger."]
    text = (
        f"From ω = {first.value:g} to {last.value:g}, evenness goes from "
        f"{first.mean('evenness'):.2f} to {last.mean('evenness'):.2f}"
    )
    before, after = yardstick.share(first.utility), yardstick.share(last.utility)
    if before is not None and after is not None:
        text += f", and the share of the utility from {before:.1%} to {after:.1%}"
    return [f"{text}. An evenness of 1 means totals in proportion to the targets' weights."]


def _quickest(design: Design, points: list[Point]) -> str:
    whole = [point for point in points if not point.no_plan]
    if not whole:
        return "No η tried always gave a plan. Allow more --rounds, or try others."
    quickest = min(whole, key=lambda point: point.rounds)
    text = f"η = {quickest.value:g} takes the fewest rounds, {quickest.rounds:,.0f}."
    if design.mechanism.noisy:  # under the others, every η leads to the same utility
        best = max(whole, key=lambda point: point.utility)
        low = best.interval()[0]
        if all(point is best or point.interval()[1] < low for point in whole):
            return f"{text} η = {best.value:g} gives the most utility."
        return f"{text} These seeds do not show which gives the most utility."
    return text
