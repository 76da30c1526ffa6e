"""A file's cells, before anyone knows what they mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dpot.model import limits
from otnode.model.errors import InputError

PADDING = " \t\r\n\v\f\0\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
HEAD_ROWS = 50
"""A header is looked for among this many rows that are not empty."""

Row = Sequence[str]
Score = Callable[[Row], int]
"""How well a row would do as the header. 0 means not at all."""


class Stored(str):
    """A workbook's number. Its point is a decimal point, whatever the locale."""


class Merged(str):
    """A cell under a merged one, with that cell's text."""


class Broken(str):
    """A workbook cell with no usable value. The text says why."""


@dataclass(frozen=True)
class Grid:
    """Rows may differ in length. A sheet has no `delimiter`, and `doubt` is that of `Decoded`."""

    label: str
    rows: Sequence[Row]
    lines: Sequence[int]
    form: str
    delimiter: str | None = None
    doubt: str | None = None

    def where(self, row: int) -> str:
        return f"{self.label}, line {self.lines[row]}"


def best_header(rows: Sequence[Row], score: Score) -> tuple[int, int]:
    """The best score among the first rows, and the first row that has it."""
    scores = [score(row) for row in rows[:HEAD_ROWS]] or [0]
    return max(scores), scores.index(max(scores))


def is_blank(row: Row) -> bool:
    return not "".join(row).strip(PADDING)


def require_size(label: str, rows: int, cells: int) -> None:
    if rows > limits.EDGES + HEAD_ROWS:
        raise InputError(f"{label}: too many rows. The limit is {limits.EDGES:,}")
    if cells > limits.CELLS:
        raise InputError(f"{label}: too many cells. The limit is {limits.CELLS:,}")
