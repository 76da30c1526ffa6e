"""What a sweep prints when it ends."""

import math
import textwrap

from dpot.sweep.answer import answer
from dpot.sweep.design import SYMBOLS, Design
from dpot.sweep.points import Point
from dpot.sweep.yardstick import Yardstick


def describe(design: Design, points: list[Point], yardstick: Yardstick, keep: float) -> str:
    rows = [_row(design, point, yardstick) for point in points]
    columns = [
        [column[0][0], *(cell or "-" for _, cell in column)]
        for column in zip(*rows, strict=True)
        if any(cell for _, cell in column)
    ]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    scale = f"Under `{design.mechanism.name}`"
    scale += ", with each ε for one person" * (design.first.judged.typed.settings.unit == "person")
    scale += ", and leaving the fairness term out of the utility" * (design.parameter == "fairness")
    scale += f". The best plan's utility is {_amount(yardstick.best)}"
    if yardstick.blind is not None:
        scale += f", and the blind plan's {_amount(yardstick.blind)}"
    sentences = (scale + ".", *answer(design, points, yardstick, keep))
    table = ("  ".join(cells) for cells in zip(*aligned, strict=True))
    filled = (textwrap.fill(text, 96, break_on_hyphens=False) for text in sentences)
    return "\n".join([*table, "", *filled])


def _row(design: Design, point: Point, yardstick: Yardstick) -> list[tuple[str, str]]:
    """Each heading with its cell, which is empty if there is nothing to say."""

    def gain(utility: float) -> str:
        found = None if design.parameter == "fairness" else yardstick.gain(utility)
        return "" if found is None or math.isnan(found) else f"{found:z.2f}"

    def even(found: float) -> str:
        return "" if math.isnan(found) else f"{found:.3f}"

    trials, planned = len(point.trials), len(point.utilities) > 0
    share = yardstick.share(point.utility) if planned else None
    totalled = design.parameter in ("beta", "eta") and 0 < point.total_epsilon < math.inf
    ends, drawn = point.interval(), planned and design.noisy
    around = " to ".join(_amount(end, beside=point.utility) for end in ends) if drawn else ""
    gained = drawn and gain(point.utility)
    return [
        (SYMBOLS[design.parameter], f"{point.value:g}"),
        ("total ε", f"{point.total_epsilon:g}" if totalled else ""),
        ("plans", f"{trials - point.no_plan}/{trials}"),
        ("rounds", f"{point.rounds:,.0f}"),
        ("utility", _amount(point.utility) if planned else ""),
        ("95% interval", around),
        ("share", "" if share is None else f"{share:.1%}"),
        ("gain", gain(point.utility)),
        ("95% interval", " to ".join(map(gain, ends)) if gained else ""),
        ("lowest gain", gain(point.utilities.min()) if gained else ""),
        ("evenness", even(point.mean("evenness"))),
        ("per head", even(point.mean("evenness_per_head"))),
    ]


def _amount(number: float, beside: float | None = None) -> str:
    """To the fourth digit of `beside`, or of itself."""
    size = abs(beside or number) or 1.0
    if not 1e-6 < size < 1e15 or not abs(number) < 1e15:
        return f"{number:.4g}"
    return f"{number:z,.{max(0, 3 - math.floor(math.log10(size)))}f}"
