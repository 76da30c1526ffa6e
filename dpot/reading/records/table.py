"""A table of records in a text file, a workbook or memory, and what its headings name."""

import os
import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from dpot.model.problems import quoted
from dpot.model.records import Headings, Query, Records, Tally
from dpot.model.scenario import Scenario
from dpot.model.settings import RECORD_COLUMNS, Overrides, Settings
from dpot.model.spelling import key_of
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.disk import is_workbook
from dpot.reading.files.grid import HEAD_ROWS
from dpot.reading.files.layout import RECORDS, Layout
from dpot.reading.files.sheets import Sheets
from dpot.reading.records import lines
from dpot.reading.records.cells import text
from dpot.reading.records.counting import Counting, Row
from otnode.model.errors import InputError

_HINTS = {
    "person": re.compile("person|patient|individual|citizen"),
    "period": re.compile("period|week|month|date"),
    "count": re.compile("count(?!y|ry|ies)|cases|deaths"),
}
"""Words in a heading that suggest a column which was meant to be mapped."""


class _Header(NamedTuple):
    line: int
    cells: list[str]
    delimiter: str | None
    at: dict[str, list[int]]


class RecordsTable(Records):
    """A table is read once for each query, however many scenarios share it."""

    def __init__(self, label: str, dialect: Dialect, headings: Headings) -> None:
        self.label, self._dialect, self._headings = label, dialect, headings
        self._headers: dict[str, _Header] = {}
        self._latest: tuple[object, Tally] | None = None

    @abstractmethod
    def _rows(self, delimiter: str | None) -> Iterator[Row]: ...

    def _candidates(self) -> Iterator[tuple[int, Sequence[Any], str | None]]:
        """The first rows, each in every way that it can be split."""
        for line, cells in islice(self._rows(None), HEAD_ROWS):
            yield line, cells or (), None

    def rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        header = self._header(self._headings)
        for line, cells in self._rows(header.delimiter):
            if line >= header.line and cells is not None:
                yield line, cells

    def columns(self, headings: Headings) -> frozenset[str]:
        return frozenset(self._header(headings).at)

    def tally(self, headings: Headings, query: Query) -> Tally:
        header = self._header(headings)
        if self._latest is None or self._latest[0] != (header, query):
            form = self._dialect, header.delimiter
            rows = (row for row in self._rows(header.delimiter) if row[0] > header.line)
            sums, notes = Counting(query, header.at, len(header.cells), *form).tally(
                self.label, rows
            )
            self._latest = (header, query), Tally(sums, [*self._unused(header, query), *notes])
        return self._latest[1]

    def _header(self, headings: Headings) -> _Header:
        """The first row that has a column's heading. So no record is ever looked at."""
        self._headings = headings
        if (key := repr(headings)) in self._headers:
            return self._headers[key]
        wanted = {column: headings.get(column, column) for column in RECORD_COLUMNS}
        parts = {c: [given] if isinstance(given, str) else given for c, given in wanted.items()}
        for line, cells, delimiter in self._candidates():
            typed = [text(cell) for cell in cells]
            keys = [key_of(cell) for cell in typed]
            at = {
                column: [keys.index(key_of(part)) for part in names]
                for column, names in parts.items()
                if all(key_of(part) in keys for part in names)
            }
            # A title such as "Period,2021" names no node, and holds something besides headings.
            if at.keys() & {"source", "target"} or (at and not any(map(str.isdigit, keys))):
                self._headers[key] = self._sound(_Header(line, typed, delimiter, at), headings)
                return self._headers[key]
        raise InputError(
            f"{self.label}: no row at the top has the heading target or source. If yours are "
            'others, give columns = { target = "HEADING" } under [records]'
        )

    def _sound(self, header: _Header, headings: Headings) -> _Header:
        where, keys = f"{self.label}, line {header.line}", [key_of(cell) for cell in header.cells]
        for column in headings.keys() - header.at.keys():
            raise InputError(f"{where}: the heading that `columns` gives for {column} is not there")
        for position in (one for at in header.at.values() for one in at):
            if keys.count(keys[position]) > 1:
                raise InputError(
                    f"{where}: two columns are headed {quoted(header.cells[position])}"
                )
        if {"count", "person"} <= header.at.keys():
            raise InputError(f"{where}: count cannot go with person: such a row is many people")
        return header

    def _unused(self, header: _Header, query: Query) -> Iterator[str]:
        used = {position for at in header.at.values() for position in at}
        for position, heading in enumerate(header.cells):
            for column, words in _HINTS.items():
                missed = position not in used and column not in header.at
                if missed and words.search(key_of(heading)):
                    yield (
                        f"{self.label}, line {header.line}: the column {quoted(heading)} is "
                        f"ignored. If it is the {column}, give "
                        f'columns = {{ {column} = "HEADING" }} under [records]'
                    )
        if query.period is not None and "period" not in header.at:
            yield f"{self.label} has no period column, so all its rows count in every period"


class TextRecords(RecordsTable):
    def __init__(self, path: Path, dialect: Dialect, headings: Headings) -> None:
        super().__init__(path.name, dialect, headings)
        self._path = path.absolute()

    def _rows(self, delimiter: str | None) -> Iterator[Row]:
        for number, line in lines.lines(self._path, self._dialect.encoding):
            yield number, None if line is None else lines.cells(line, delimiter)

    def _candidates(self) -> Iterator[tuple[int, Sequence[Any], str | None]]:
        for number, line in islice(lines.lines(self._path, self._dialect.encoding), HEAD_ROWS):
            present = [mark for mark in lines.DELIMITERS if line and mark in line]
            present.sort(key=(line or "").count, reverse=True)
            for mark in present or (None,):
                yield number, lines.cells(line or "", mark) or (), mark


class SheetRecords(RecordsTable):
    def __init__(self, path: Path, sheet: str, dialect: Dialect, headings: Headings) -> None:
        super().__init__(f"{path.name}, sheet {sheet}", dialect, headings)
        self._path, self._sheet = path.absolute(), sheet

    def _rows(self, delimiter: str | None) -> Iterator[Row]:
        return iter(Sheets(self._path).raw_rows(self._sheet))


class ColumnRecords(RecordsTable):
    """A DataFrame, or a mapping from headings to columns. A row's line is its position, from 1."""

    def __init__(self, table: Mapping[str, Sequence[Any]], headings: Headings) -> None:
        super().__init__("records", Dialect(), headings)
        try:
            self._columns = {str(heading): list(cells) for heading, cells in table.items()}
        except (AttributeError, TypeError):
            self._columns = {}
        if len({len(cells) for cells in self._columns.values()}) != 1:
            raise InputError(
                "records: give a file, a DataFrame, or a dict of columns of one length, not a "
                + type(table).__name__
            )

    def _rows(self, delimiter: str | None) -> Iterator[Row]:
        yield 0, list(self._columns)
        yield from enumerate(zip(*self._columns.values(), strict=True), 1)


def records_of(layout: Layout, dialect: Dialect, settings: Settings) -> Records | None:
    """A scenario's file named records, or else its workbook's sheet of that name."""
    headings = settings.record_columns or {}
    if layout.records is not None:
        return records_in(layout.records, dialect, headings)
    book = layout.single
    sheet = Sheets(book).named(RECORDS) if book and _is_workbook(book) else None
    return SheetRecords(book, sheet, dialect, headings) if book and sheet else None


def records_in(path: Path, dialect: Dialect, headings: Headings) -> Records:
    """In a workbook, the sheet named records, or else the first."""
    if not _is_workbook(path):
        return TextRecords(path, dialect, headings)
    sheets = Sheets(path)
    return SheetRecords(path, sheets.named(RECORDS) or sheets.names[0], dialect, headings)


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_workbook(file.read(8))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def with_records(scenario: Scenario, records: Any, **settings: Unpack[Overrides]) -> Scenario:
    """The scenario with one side's values worked out from `records`: a file, a DataFrame, or a
    dict of columns. `settings` are those of `[records]`, and by default rows are counted."""
    counted = scenario.with_settings(statistic=scenario.settings.statistic or "count")
    scenario = counted.with_settings(**settings)
    headings = scenario.settings.record_columns or {}
    if isinstance(records, str | os.PathLike):
        return replace(scenario, records=records_in(Path(records), Dialect(), headings))
    return replace(scenario, records=ColumnRecords(records, headings))
