"""Text to a grid: CSV with commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from dpot.reading.files.decoding import Decoded
from dpot.reading.files.grid import HEAD_ROWS, Grid, Row, Score, best_header, is_blank, require_size
from otnode.model.errors import InputError

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_FENCE = re.compile(r"\A(\s*)```\w*|```\s*\Z")
_DECLARED = re.compile(r'\s*"?sep=([,;\t|])"?(?=[\r\n])', re.IGNORECASE)
_HEAD_CHARACTERS = 4_000_000


def unfenced(text: str) -> str:
    """Drop the fence of text that was copied from a Markdown page, and keep its line numbers."""
    return _FENCE.sub(r"\1", text) if text[:100].lstrip().startswith("```") else text


def split(decoded: Decoded, label: str, score: Score) -> Grid:
    """The delimiter is the one that gives the best header."""
    text = unfenced(decoded.text)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], re.sub(r"[^\r\n]", "", declared[0]) + text[declared.end() :]
    else:
        head = text[:_HEAD_CHARACTERS]
        delimiter = max(_DELIMITERS, key=lambda one: best_header(_head(head, one), score)[0])
    count = max(text.count("\n"), text.count("\r"))
    require_size(label, count, count + text.count(delimiter))
    try:
        rows, lines = _rows(text, delimiter, label)
    except InputError:
        # Strict parsing is what catches an open quote, but it also objects to `"a" ,b`.
        tidied = re.sub(rf'" +(?=[{delimiter}\r\n]|\Z)', '"', text)
        rows, lines = _rows(tidied, delimiter, label)
    form = f"{decoded.encoding}, {_DELIMITERS[delimiter]}"
    return Grid(label, rows, lines, form, delimiter, decoded.doubt)


def _lines(text: str) -> Iterator[str]:
    # A StringIO would hold four bytes for each character.
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")


def _head(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in islice((row for row in reader if not is_blank(row)), HEAD_ROWS):
            rows.append(row)
    except csv.Error:
        return rows
    return rows


def _rows(text: str, delimiter: str, label: str) -> tuple[list[Row], list[int]]:
    """The rows that are not empty, and the line on which each starts."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    lines, line = [], 1
    try:
        for row in reader:
            if not is_blank(row):
                rows.append(tuple(row))  # unlike lists, these drop out of garbage collection
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{label}, line {line}: a quote is not closed where its cell ends, or a cell is over "
            f'{csv.field_size_limit():,} characters long. Write a quote inside a cell as ""'
        ) from None
    return rows, lines
