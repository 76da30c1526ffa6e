"""Open a file of any kind as a grid."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from coordinator.network.names import listed
from dpot.model.problems import quoted
from dpot.model.spelling import key_of, nearest
from dpot.reading.files.decoding import decode
from dpot.reading.files.delimited import split
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.disk import is_workbook, read_bytes
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import Grid, Score, Stored, best_header
from dpot.reading.files.layout import RECORDS, TABLES, Layout
from dpot.reading.files.sheets import Sheets
from dpot.reading.files.workbook import grid_of, head_of
from otnode.model.errors import InputError

Opener = Callable[[Score], Grid]
"""Gives a table's grid. The header that is looked for settles the delimiter, or the sheet."""


def openers(layout: Layout, dialect: Dialect, findings: Findings) -> dict[str, Opener]:
    """One for each of the scenario's tables that is there."""
    if layout.single is None:
        paths = layout.tables.values()
        return {
            table: partial(open_file, path, dialect, findings, [p for p in paths if p != path])
            for table, path in layout.tables.items()
        }
    if not is_workbook(read_bytes(layout.single)):
        return {"edges": partial(open_file, layout.single, dialect, findings, ())}
    book = Sheets(layout.single)
    named = {table: sheet for table in TABLES if (sheet := book.named(table))}
    others = [sheet for sheet in _candidates(book, dialect) if sheet not in named.values()]
    for sheet in others:
        if nearest(key_of(sheet), ["privacy", "settings"]):
            findings.problems.append(
                f"{book.label}, sheet {sheet}: settings are not read from a sheet. Put them in "
                f"{layout.settings.name} beside the workbook, and rename or delete the sheet"
            )
    if others and "edges" in named:
        findings.account.append(f"{book.label}: ignored sheets {listed([*map(quoted, others)])}")
    sheets = {"edges": others} | {table: [sheet] for table, sheet in named.items()}
    return {t: partial(_best_sheet, book, s, dialect, findings) for t, s in sheets.items()}


def open_file(
    path: Path, dialect: Dialect, findings: Findings, others: Iterable[Path], score: Score
) -> Grid:
    data = read_bytes(path)
    if is_workbook(data):
        book = Sheets(path)
        named = book.named(path.stem)
        sheets = [named] if named else _candidates(book, dialect)
        return _best_sheet(book, sheets, dialect, findings, score)
    decoded = decode(data, path.name, dialect, _contents(others))
    if decoded.note:
        findings.notes.append(decoded.note)
    return replace(split(decoded, path.name, score), title=path.stem)


def _contents(paths: Iterable[Path]) -> Iterable[bytes]:
    """A file that cannot be read is reported in its own turn."""
    for path in paths:
        with Findings().collecting():
            if not is_workbook(data := read_bytes(path)):
                yield data


def _candidates(book: Sheets, dialect: Dialect) -> list[str]:
    """Records are never looked into here: nothing in them may bear on how a table is read."""
    records = book.all_named(RECORDS)
    return [sheet for sheet in book.names if sheet not in records and not dialect.ignores(sheet)]


def _best_sheet(
    book: Sheets, sheets: list[str], dialect: Dialect, findings: Findings, score: Score
) -> Grid:
    if len(sheets) == 1:
        return grid_of(book, sheets[0])
    heads = {sheet: head_of(book, sheet) for sheet in sheets}
    scores = {sheet: best_header(head, score)[0] for sheet, head in heads.items()}
    fitting = [s for s in sheets if scores[s] >= 1] or [s for s in sheets if scores[s]]
    if len(fitting) != 1:
        cause = "more than one sheet" if fitting else "no sheet"
        names = listed([quoted(sheet) for sheet in fitting or book.names])
        raise InputError(
            f"{book.label}: {cause} looks like the table ({names}). Name the sheets sources, "
            "targets and edges, or keep only one"
        )
    del heads[fitting[0]]
    findings.account.append(f"{book.label}: ignored sheets {listed([*map(quoted, heads)])}")
    beside = [
        sheet
        for sheet, head in heads.items()
        if sum(isinstance(cell, Stored) for row in head for cell in row) > 1
    ]
    findings.notes += [
        f"{book.label}: the sheet {quoted(sheet)} has numbers, and is ignored. "
        f"If that is meant, {dialect.to_ignore(sheet)}"
        for sheet in beside
    ]
    return replace(grid_of(book, fitting[0]), beside=beside)
