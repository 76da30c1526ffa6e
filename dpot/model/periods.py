"""A period is any label. One that is a date is the same period however it is spelt."""

import re
from datetime import date

from dpot.model.spelling import folded

ORDERS = ("day first", "month first")

_MONTHS = "january february march april may june july august september october november december"
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?(z|\+00:?00)?$| 12:00(:00)? am$")
_ISO = re.compile(r"([0-9]{4})([-./])([0-9]{1,2})\2([0-9]{1,2})")
_PACKED = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-./]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_DAY_FIRST = re.compile(r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?[-. ]+(?P<month>[a-z]{3,9})[-., ]+")
_MONTH_FIRST = re.compile(r"(?P<month>[a-z]{3,9})[-. ]+(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?[-, ]+")


def readings(label: object, order: str | None = None) -> tuple[str, ...]:
    """The periods that a cell can mean, from that cell alone: none if it is blank, and two if it
    is a date like 01/02/2021 with no `order`. A date is given as 2021-01-11, and other text in
    lower case."""
    text = folded(str(label))
    if label is None or not text:
        return ()
    day = _MIDNIGHT.sub("", text)
    dates = []
    if found := _ISO.fullmatch(day):
        dates = [(found[1], found[3], found[4])]
    elif found := _PACKED.fullmatch(day):
        dates = [(found[1], found[2], found[3])]
    elif found := _YEAR_LAST.fullmatch(day):
        both = [(found[4], found[3], found[1]), (found[4], found[1], found[3])]
        # Nobody who writes dates with points puts the month first.
        dates = [both[ORDERS.index(order)]] if order else both[: 1 if found[2] == "." else 2]
    elif (found := _DAY_FIRST.match(day) or _MONTH_FIRST.match(day)) and re.fullmatch(
        r"[0-9]{4}|[0-9]{2}", year := day[found.end() :]
    ):
        months = enumerate(_MONTHS.split(), 1)
        dates = [(year, str(n), found["day"]) for n, m in months if m.startswith(found["month"])]
    return tuple(dict.fromkeys(filter(None, map(_spelt, dates)))) or (text,)


def is_date(reading: str) -> bool:
    """For one of `readings`."""
    return (found := _ISO.fullmatch(reading)) is not None and bool(
        _spelt((found[1], found[3], found[4]))
    )


def _spelt(parts: tuple[str, str, str]) -> str | None:
    year, month, day = map(int, parts)
    try:
        return date(year + 2000 * (len(parts[0]) == 2), month, day).isoformat()
    except ValueError:
        return None
