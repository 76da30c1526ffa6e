"""Numbers and names as a reader should see them."""

import math
from decimal import ROUND_CEILING, Context

from otnode.disk.log import printable


def number(value: float, digits: int = 4) -> str:
    """Every whole digit, and decimals up to `digits` significant figures."""
    if not math.isfinite(value):
        return "no limit"
    if value and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}g}"
    whole = math.floor(math.log10(abs(value))) + 1 if value else 1
    text = f"{value + 0.0:,.{max(0, digits - whole)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded_up(epsilon: float) -> float:
    """To the figures that `number` shows, so that it never understates an ε."""
    return float(Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{epsilon:.12g}"))


def shown(text: str, width: int = 120, tail: int = 0) -> str:
    """One line with no control characters. If it is cut, its last `tail` characters stay."""
    text = printable(text).replace("\n", "\\n")
    return text if len(text) <= width else f"{text[: width - tail - 1]}…{text[len(text) - tail :]}"
