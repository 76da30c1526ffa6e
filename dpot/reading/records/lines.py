"""Stream a text file of records. A line is a row, so a stray quote cannot swallow the next."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from otnode.model.errors import InputError

DELIMITERS = ",;\t|"
LONGEST_LINE = 100_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")


class Unfinished(list[str]):
    """A line whose last cell opens a quote, and does not close it."""


def lines(path: Path, encoding: str | None) -> Iterator[tuple[int, str | None]]:
    """Each line with its number, or None for one that is too long.

    A line that is not UTF-8 is read in `encoding`. With none, its odd bytes stay as surrogates.
    """
    try:
        with path.open("rb") as file:
            wide = _wide(file.peek(4)[:4])
            errors = "replace" if wide else "surrogateescape"
            text, number = io.TextIOWrapper(file, wide or "utf-8-sig", errors), 0
            while line := text.readline(LONGEST_LINE):
                number += 1
                if len(line) == LONGEST_LINE and not line.endswith("\n"):
                    while (rest := text.readline(LONGEST_LINE)) and not rest.endswith("\n"):
                        pass
                    yield number, None
                    continue
                if encoding and not line.isascii() and _UNDECODED.search(line):
                    with suppress(ValueError, LookupError):  # some codecs refuse whatever is asked
                        line = line.encode("utf-8", errors).decode(encoding, errors)
                yield number, line.rstrip("\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def cells(line: str, delimiter: str | None) -> list[str] | None:
    """None for a line that may be the tail of a cell from the line before. With no `delimiter` the
    table has one column."""
    if '"' not in line:
        return line.split(delimiter) if delimiter else [line]
    rows = csv.reader((line, ""), delimiter=delimiter or "\0", skipinitialspace=True)
    found = next(rows)
    if rows.line_num > 1:
        return Unfinished(found)
    return None if line.count('"') % 2 else found


def _wide(start: bytes) -> str | None:
    """From the first two characters, which belong to a title or to the headings."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in start)
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(
        zeros
    )
