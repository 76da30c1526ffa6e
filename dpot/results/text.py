"""Numbers and names as a reader should see them."""

import math
from collections.abc import Sequence
from datetime import date
from decimal import ROUND_CEILING, Context

from otnode.disk.log import printable

_NAMED = 3


def number(value: float, digits: int = 4) -> str:
    """Every whole digit, and decimals up to `digits` significant figures."""
    if not math.isfinite(value):
        return "no limit"
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}g}"
    whole = math.floor(math.log10(abs(value))) + 1 if value else 1
    text = f"{value + 0.0:,.{max(0, digits - whole)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def signed(value: float) -> str:
    return "+" * bool(value > 0) + number(value)


def percent(share: float) -> str:
    """Never 0% for something, nor 100% for less than all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{number(100 * share, 2)}%"


def listed(items: Sequence[str], count: int | None = None) -> str:
    """The first few, and how many more there are of `count`. Names may hold commas."""
    count = len(items) if count is None else count
    parts = [*items[: _NAMED + (count == _NAMED + 1)]]
    parts += [f"{count - len(parts):,} more"] * (count > len(parts))
    comma = "; " if any(", " in part for part in parts) else ", "
    return " and ".join(filter(None, [comma.join(parts[:-1]), *parts[-1:]]))


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def rounded_up(epsilon: float) -> float:
    """To the figures that `number` shows, so that it never understates an ε."""
    return float(Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{epsilon:.12g}"))


def shown(text: str, width: int = 120, tail: int = 0) -> str:
    """One line with no control characters. If it is cut, its last `tail` characters stay."""
    text = printable(text).replace("\n", "\\n")
    return text if len(text) <= width else f"{text[: width - tail - 1]}…{text[len(text) - tail :]}"
