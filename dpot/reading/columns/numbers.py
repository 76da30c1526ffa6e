"""Cells to numbers. No message quotes a cell, since it may hold a private value."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from dpot.reading.columns.units import MEASURES
from dpot.reading.columns.vocabulary import DISTANCE, PLAIN, words_of
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.grid import Broken, Grid, Merged, Stored
from otnode.model.groups import Floats

NO_NUMBER = "is not a number. Leave a cell blank if it has no value"

_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark}]*") for mark in _OTHER}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+\{mark}?\d*|\{mark}\d+)(?:[eE][+-]?\d+)?"
        rf"|(?:[1-9]\d{{0,2}}([ '{other}])\d{{3}}(?:\1\d{{3}})*"
        # Lakhs and crores: 12,34,567.
        + (r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else "")
        + rf")(?:\{mark}\d*)?)"
    )
    for mark, other in _OTHER.items()
}
_CLEAN = {
    ".": str.maketrans("", "", " ',"),
    ",": str.maketrans(",", ".", " '."),
}
_TYPOGRAPHY = str.maketrans(
    "\xa0\u2009\u202f’−–－＋．，０１２３４５６７８９", "   '---+.,0123456789"
)
_CURRENCY = re.compile(r"^([+-]?)[$€£¥₹] ?(?=.)|(?<=\d) ?[$€£¥₹]$")
_INFINITE = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
_NO_ROUTE = re.compile(
    r"[-−–—]+|[x×✗✕✘х]+|-?(?:big[ -]?)?[mм]|no route|forbidden|prohibited|blocked|closed", re.I
)
_WITH_UNIT = re.compile(r"(\D*?)([-+]?\d(?:[\d.,' ]*\d)?)(\D*)")


class Notation:
    """How one file writes its numbers.

    Most cells can be read in only one way. 1.234 and 1,234 can be read in two, and take the
    decimal mark that is declared, or else the one that the file's other `columns` agree on.
    """

    def __init__(self, columns: Iterable[Sequence[str]], grid: Grid, dialect: Dialect) -> None:
        self._columns, self._delimiter, self._dialect = list(columns), grid.delimiter, dialect

    def including(self, cells: Sequence[str]) -> "Notation":
        """For a column that may have no say in how the others are read."""
        other = copy(self)
        other._columns = [cells] if _marks([cells]) else [*self._columns, cells]
        vars(other).pop("_evidence", None)
        return other

    def read(self, cells: Sequence[str]) -> tuple[Floats, dict[str, list[int]]]:
        """The values, with NaN for a blank or a bad cell, and the bad cells' rows by cause."""
        if (plain := self._read_plain(cells)) is not None:
            return plain, {}
        values, faults = np.full(len(cells), np.nan), dict[str, list[int]]()
        known: dict[tuple[type, str], float | str] = {}
        for row, cell in enumerate(cells):
            if cell:
                key = type(cell), cell
                if (value := known.get(key)) is None:
                    value = known[key] = self._value(cell)
                if isinstance(value, str):
                    faults.setdefault(value, []).append(row)
                else:
                    values[row] = value
        signs = {sign: row for row, cell in enumerate(cells) for sign in "$€£¥₹" if sign in cell}
        if len(signs) > 1:
            faults["is in a column that mixes currencies"] = sorted(signs.values())
        return values, faults

    def _read_plain(self, cells: Sequence[str]) -> Floats | None:
        """Ten times quicker, for a column with only digits and the file's decimal mark."""
        text = "".join(cells)
        mark = "," if "," in text else "."
        if self._delimiter is None:
            if any(cell and type(cell) is not Stored for cell in cells):
                return None
        elif not _PLAIN[mark].fullmatch(text) or (mark in text and self._decimal(mark) != mark):
            return None
        if mark == "," or not all(cells):
            cells = [cell.replace(",", ".") or "nan" for cell in cells]
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None

    def _value(self, cell: str) -> float | str:
        """A number, or why there is none."""
        if isinstance(cell, Stored):
            return float(cell)
        if isinstance(cell, Broken):
            return str(cell)
        if isinstance(cell, Merged):
            return "is part of a merged cell: give each row and column its own number"
        if endless := _INFINITE.fullmatch(cell):
            return float(endless[1] + "inf")
        readings, place = readings_of(cell), self._dialect.place
        if not readings:
            return NO_NUMBER
        if declared := self._dialect.decimal:
            return readings.get(declared, f'does not fit decimal = "{declared}" {place}')
        if len(values := set(readings.values())) == 1:
            return values.pop()
        mark = "," if "," in cell.translate(_TYPOGRAPHY) else "."
        if decimal := self._decimal(mark):
            return readings[decimal]
        return (
            f'is ambiguous: its "{mark}" could mark decimals or thousands. Write it without '
            + "thousands marks"
            + f', or give decimal = "." or decimal = "," {place}' * bool(place)
        )

    def _decimal(self, mark: str) -> str | None:
        """The decimal mark to assume for an ambiguous cell that holds `mark`."""
        if self._dialect.decimal:
            return self._dialect.decimal
        marks = self._evidence | ({"."} if self._delimiter == "," and mark == "." else set())
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _evidence(self) -> set[str]:
        marks = _marks(self._columns)
        if not marks and self._delimiter == "," and any(map(_has_round_thousands, self._columns)):
            return {"."}
        return marks


def looks_numeric(cell: str) -> bool:
    return bool(readings_of(cell))


def are_numbers(cells: Sequence[str]) -> bool:
    """Whether most of the cells are meant as numbers, even if they cannot be read, like "5 kg"."""
    kept = [cell for cell in cells if not is_no_route(cell)]
    return bool(kept) and 2 * sum(map(_is_meant_as_number, kept)) >= len(kept)


def _is_meant_as_number(cell: str) -> bool:
    if isinstance(cell, Broken) or _INFINITE.fullmatch(cell) or looks_numeric(cell.strip()):
        return True
    parts = _WITH_UNIT.fullmatch(cell[:100])
    units = PLAIN | MEASURES.keys() | DISTANCE | {"min", "k"}
    return bool(
        parts and looks_numeric(parts[2]) and units >= {*words_of(parts[1] + " " + parts[3])}
    )


def are_row_numbers(cells: Sequence[str]) -> bool:
    texts = [cell.rstrip(".") for cell in cells if cell]
    return any(texts == [*map(str, range(start, start + len(texts)))] for start in (0, 1))


def is_no_route(cell: str, endless: bool = False) -> bool:
    """The marks of textbooks and planners. An `endless` cost is one too."""
    return bool(
        _NO_ROUTE.fullmatch(cell) or (endless and cell[:1] != "-" and _INFINITE.fullmatch(cell))
    )


def readings_of(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it allows."""
    cell = _CURRENCY.sub(r"\1", cell.translate(_TYPOGRAPHY))
    return {
        mark: float(cell.translate(_CLEAN[mark]))
        for mark, form in _FORMS.items()
        if len(cell) < 400 and form.fullmatch(cell)
    }


def _marks(columns: Sequence[Sequence[str]]) -> set[str]:
    return {mark for mark in _OTHER for cells in columns if _proves(cells, mark)}


def _proves(cells: Sequence[str], mark: str) -> bool:
    """Whether some cell makes sense only with this decimal mark."""
    other, text = _OTHER[mark], "\n".join(cells)
    if mark not in text and not re.search(rf"\{other}\d{{3}}\{other}", text):
        return False
    telling = (c for c in cells if (mark in c or c.count(other) > 1) and type(c) is str)
    return any(list(readings_of(cell)) == [mark] for cell in telling)


def _has_round_thousands(cells: Sequence[str]) -> bool:
    """Only a spreadsheet puts "1,200" in quotes, and one that showed three decimals for that cell
    would show them for a 500 in the same column too."""
    return any("," in cell and cell.endswith("0") for cell in cells) and any(
        cell.isdigit() and len(cell) < 4 and cell.strip("0") for cell in cells
    )
