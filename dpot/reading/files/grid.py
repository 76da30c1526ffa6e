"""A file's cells, before anyone knows what they mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dpot.model import limits
from dpot.model.scenario import Origin
from otnode.model.errors import InputError

PADDING = " \t\r\n\v\f\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
HEAD_ROWS = 50
"""A header is looked for among this many rows that are not empty."""

Row = Sequence[str]
Score = Callable[[Row], float]
"""How well a row would do as the header: 0 for not at all, and under 1 if only by synonyms."""


class Stored(str):
    """A workbook's number. Its point is a decimal point, whatever the locale."""


class Merged(str):
    """A cell under a merged one, with that cell's text."""


class Broken(str):
    """A workbook cell with no usable value. The text says why."""


@dataclass(frozen=True)
class Grid:
    """Rows may differ in length. A sheet has no `delimiter`, and `doubt` is that of `Decoded`.
    `title` is the name of the file or the sheet, `beside` holds those of other sheets with numbers,
    and `counting` words a place in it."""

    label: str
    rows: Sequence[Row]
    lines: Sequence[int]
    form: str
    delimiter: str | None = None
    doubt: str | None = None
    title: str = ""
    beside: Sequence[str] = ()
    counting: type[Origin] = Origin

    def where(self, row: int) -> str:
        return self.origin(self.lines).of(row)

    def origin(self, lines: Sequence[int]) -> Origin:
        return self.counting(self.label, lines)


def best_header(rows: Sequence[Row], score: Score) -> tuple[float, int]:
    """The best score among the first rows, and the first row that has it."""
    scores = [score(row) for row in rows[:HEAD_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def as_cell(value: object) -> str:
    """A typed value, from a workbook or a DataFrame."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(str(value).removesuffix(".0"))
    return value if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def is_blank(row: Row) -> bool:
    return not "".join(row).strip(PADDING)


def require_size(label: str, rows: int, cells: int) -> None:
    if rows > limits.EDGES + HEAD_ROWS:
        raise InputError(f"{label}: too many rows. The limit is {limits.EDGES:,}")
    if cells > limits.CELLS:
        raise InputError(f"{label}: too many cells. The limit is {limits.CELLS:,}")
