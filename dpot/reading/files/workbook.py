"""The sheets of an .xlsx workbook as grids."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from dpot.model import limits
from dpot.reading.files.grid import Broken, Grid, Merged, Row, Stored, is_blank, require_size
from otnode.model.errors import InputError

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_UNCOMPUTED = Broken("is a formula with no saved result: open the workbook and save it again")
_ERROR = Broken("holds a spreadsheet error")


class Workbook:
    def __init__(self, data: bytes, label: str) -> None:
        self.label, self._data = label, data
        with self._guarded():
            # zipfile stops at a part's stated size, so a bomb cannot understate it.
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                size = sum(part.file_size for part in archive.infolist())
            if size > limits.FILE_BYTES:
                limit = f"the limit is {limits.FILE_BYTES:,}"
                raise InputError(f"{label}: {size:,} bytes once unpacked, and {limit}")
            self._book = self._open(formulas=False)
            self.sheets: list[str] = [sheet.title for sheet in self._book.worksheets]

    def grid(self, name: str, most: int | None = None) -> Grid:
        """A sheet's rows that are not empty, or only the first `most` of them."""
        label = f"{self.label}, sheet {name}"
        rows: dict[int, list[str]] = {}
        with self._guarded():
            # In read-only mode, the only one that streams, openpyxl hides merges and formulas.
            with self._book[name]._get_source() as part:
                xml = b"" if most else part.read()
            cells = 0
            for line, row in enumerate(self._rows(name, bool(_FORMULA.search(xml))), 1):
                cells += len(row)
                require_size(label, line, cells)
                if not is_blank(row):
                    rows[line] = row
                if len(rows) == most:
                    break
            _fill_merged(rows, [ref.decode() for ref in _MERGE.findall(xml)], label)
        kept: list[Row] = list(rows.values())
        return Grid(label, kept, list(rows), "a workbook's sheet")

    def _open(self, formulas: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=not formulas, keep_links=False
        )

    def _rows(self, name: str, has_formulas: bool) -> Iterator[list[str]]:
        typed = _cells(self._open(formulas=True)[name]) if has_formulas else repeat(())
        for results, formulas in zip(_cells(self._book[name]), typed, strict=False):
            row = [_text(cell) for cell in results]
            for column, cell in enumerate(formulas):
                # A blank would mean "no bound" or "no route". A result of "" has the type "str".
                if cell.data_type == "f" and not row[column] and results[column].data_type != "str":
                    row[column] = _UNCOMPUTED
            yield row

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                yield
        except InputError:
            raise
        except Exception:
            # A damaged file can raise anything in openpyxl, and the message may quote a cell.
            cause = "not an .xlsx workbook, or a damaged one. Save it again as .xlsx or as CSV"
            raise InputError(f"{self.label}: {cause}") from None


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state too small a size, which would cut rows off
    yield from sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return _ERROR
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        text = str(value).removesuffix(".0")
        if text.isdigit() and not (pattern := cell.number_format).strip("0"):
            text = text.zfill(len(pattern))  # the code 007, kept as 7 and shown as 000
        return Stored(text)
    return str(value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")


def _fill_merged(rows: dict[int, list[str]], ranges: list[str], label: str) -> None:
    from openpyxl.utils import range_boundaries

    last, cells = max(rows, default=0), 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        if len(rows.get(top, ())) < left or not (text := rows[top][left - 1]):
            continue
        lines = range(top, min(bottom, last) + 1)
        cells += len(lines) * right
        require_size(label, 0, cells)
        for row in (rows[line] for line in lines if line in rows):
            row += [""] * (right - len(row))
            row[left - 1 : right] = [Merged(text)] * (right - left + 1)
        rows[top][left - 1] = text
