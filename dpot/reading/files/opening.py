"""Open a file of any kind as a grid."""

from collections.abc import Callable, Iterable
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
from dpot.reading.files.grid import HEAD_ROWS, Grid, Score, best_header
from dpot.reading.files.layout import TABLES, Layout
from dpot.reading.files.workbook import Workbook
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
    data = read_bytes(layout.single)
    if not is_workbook(data):
        return {"edges": partial(open_file, layout.single, dialect, findings, ())}
    book = Workbook(data, layout.single.name)
    named = {table: sheet for table in TABLES if (sheet := _sheet_named(book, table))}
    others = [sheet for sheet in book.sheets if sheet not in named.values()]
    for sheet in others:
        if nearest(key_of(sheet), ["privacy", "settings"]):
            findings.problems.append(
                f"{book.label}, sheet {sheet}: settings are not read from a sheet. Put them in "
                f"{layout.settings.name} beside the workbook, and rename or delete the sheet"
            )
    found: dict[str, Opener] = {"edges": partial(_best_sheet, book, others, findings)}
    return found | {table: partial(_best_sheet, book, [s], findings) for table, s in named.items()}


def open_file(
    path: Path, dialect: Dialect, findings: Findings, others: Iterable[Path], score: Score
) -> Grid:
    data = read_bytes(path)
    if is_workbook(data):
        book = Workbook(data, path.name)
        named = _sheet_named(book, path.stem)
        return _best_sheet(book, [named] if named else book.sheets, findings, score)
    decoded = decode(data, path.name, dialect, _contents(others))
    if decoded.note:
        findings.notes.append(decoded.note)
    return split(decoded, path.name, score)


def _contents(paths: Iterable[Path]) -> Iterable[bytes]:
    """A file that cannot be read is reported in its own turn."""
    for path in paths:
        with Findings().collecting():
            yield read_bytes(path)


def _sheet_named(book: Workbook, table: str) -> str | None:
    forms = key_of(table), key_of(table).removesuffix("s"), key_of(table) + "csv"
    return next((sheet for form in forms for sheet in book.sheets if key_of(sheet) == form), None)


def _best_sheet(book: Workbook, sheets: list[str], findings: Findings, score: Score) -> Grid:
    fitting = sheets
    if len(sheets) > 1:
        fitting = [s for s in sheets if best_header(book.grid(s, HEAD_ROWS).rows, score)[0]]
    if len(fitting) != 1:
        cause = "more than one sheet" if fitting else "no sheet"
        names = listed([quoted(sheet) for sheet in fitting or book.sheets])
        raise InputError(
            f"{book.label}: {cause} looks like the table ({names}). Name the sheets sources, "
            "targets and edges, or keep only one"
        )
    if ignored := [quoted(sheet) for sheet in sheets if sheet not in fitting]:
        findings.account.append(f"{book.label}: ignored sheets {listed(ignored)}")
    return book.grid(fitting[0])
