"""Read one cell of a record, from that cell and public values alone."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real

from coordinator.network.names import from_spreadsheet
from dpot.model.spelling import as_seen
from dpot.reading.columns.numbers import readings_of
from dpot.reading.files.codepages import CODE_PAGES
from dpot.reading.files.grid import PADDING


def text(cell: object) -> str:
    """A spreadsheet's 7 is "7", and a DataFrame's NaN is blank."""
    if isinstance(cell, str):
        return cell.strip(PADDING)
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    return str(cell).removesuffix(".0")


def number(cell: object, decimal: str | None, delimiter: str | None) -> float | str:
    """The number, or else why there is none."""
    if isinstance(cell, Real) and not math.isnan(cell):
        return float(cell)
    found = readings_of(text(cell))
    if decimal is not None:
        return found.get(decimal, f'is not a number with decimal = "{decimal}"')
    if len(values := set(found.values())) == 1:
        return values.pop()
    if not values:
        return "is blank, or not a number"
    if delimiter == "," and "," not in text(cell):
        return found["."]
    return 'is ambiguous, as 1,250 is. Give decimal = "." or "," under [files]'


def whole_number(cell: object, decimal: str | None, delimiter: str | None) -> float | str:
    """A count is whole, so 1,250 is not one and a quarter. But 1.000 may be one or a thousand."""
    found = readings_of(text(cell)) if isinstance(cell, str) and decimal is None else {}
    if len(set(found.values())) < 2:
        return number(cell, decimal, delimiter)
    if len(whole := [value for value in found.values() if value.is_integer()]) == 1:
        return whole[0]
    # Only a file with decimal points has commas both between its cells and inside them.
    return number(cell, "." if delimiter == "," and "," in text(cell) else None, None)


class Names:
    """Finds the public name that a cell spells, however its accents and spaces are stored."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {name: name for name in names}
        self._loose: dict[str, str | None] = {}
        for name in self._exact:
            for form in {as_seen(name), *_in_code_pages(name)}:
                self._loose[form] = None if form in self._loose else name

    def find(self, cell: str) -> str | None:
        cell = from_spreadsheet(cell)
        return self._exact.get(cell) or self._loose.get(as_seen(cell))


def _in_code_pages(name: str) -> Iterable[str]:
    """How the name comes out of a file in each of the usual code pages. The list of names is
    public, so unlike the other rows it may decide how a row is read."""
    for page in () if name.isascii() else CODE_PAGES:
        with suppress(UnicodeEncodeError):
            yield as_seen(as_seen(name).encode(page).decode("utf-8", "surrogateescape"))
