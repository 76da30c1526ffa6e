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
        [heading, *(row[heading] or "-" for row in rows)]
        for heading in rows[0]
        if any(row[heading] for row in rows)
    ]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    scale = f"Under `{design.mechanism.name}`. The best plan's utility is {_amount(yardstick.best)}"
    if yardstick.blind is not None:
        scale += f", and the blind plan's {_amount(yardstick.blind)}"
    sentences = (scale + ".", *answer(design, points, yardstick, keep))
    table = ("  ".join(cells) for cells in zip(*aligned, strict=True))
    return "\n".join([*table, "", *(textwrap.fill(text, 96) for text in sentences)])


def _row(design: Design, point: Point, yardstick: Yardstick) -> dict[str, str]:
    """A cell with nothing to say is empty."""
    trials, planned = len(point.trials), not math.isnan(point.utility)
    share = yardstick.share(point.utility) if planned else None
    gain = yardstick.gain(point.utility) if planned else None
    totalled = design.parameter != "epsilon" and 0 < point.total_epsilon < math.inf
    return {
        SYMBOLS[design.parameter]: f"{point.value:g}",
        "total ε": f"{point.total_epsilon:g}" if totalled else "",
        "plans": f"{trials - point.no_plan}/{trials}",
        "rounds": f"{point.rounds:,.0f}",
        "utility": _amount(point.utility) if planned else "",
        "± (95%)": "" if math.isnan(point.margin) else _amount(point.margin, beside=point.utility),
        "share": "" if share is None else f"{share:.1%}",
        "gain": "" if gain is None else f"{gain:z.2f}",
    }


def _amount(number: float, beside: float | None = None) -> str:
    """To the fourth digit of `beside`, or of itself."""
    size = abs(beside or number) or 1.0
    if not 1e-6 < size < 1e15:
        return f"{number:.4g}"
    return f"{number:z,.{max(0, 3 - math.floor(math.log10(size)))}f}"
