"""A workbook's cells as python-calamine types them: .xlsx, .xls or .ods."""

import io
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from dpot.model import limits
from dpot.model.spelling import key_of
from dpot.reading.files.disk import read_bytes
from dpot.reading.files.marks import Marks, Ods, Xls, Xlsx
from otnode.model.errors import InputError

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class Sheets:
    def __init__(self, path: Path) -> None:
        self.label = path.name
        data = read_bytes(path)
        with self._guarded():
            self._format: Xlsx | Ods | Xls = Xls(data)
            if data.startswith(b"PK"):
                data = self._unpacked(data)
                archive = zipfile.ZipFile(io.BytesIO(data))
                self._format = (Ods if "content.xml" in archive.namelist() else Xlsx)(archive)
            elif _ENCRYPTED in data:
                raise ValueError("password")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self._book.sheets_metadata
        self.names = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]

    def named(self, table: str) -> str | None:
        """The sheet that is named after a table."""
        return next(iter(self.all_named(table)), None)

    def all_named(self, table: str) -> list[str]:
        forms = key_of(table), key_of(table).removesuffix("s"), key_of(table) + "csv"
        return [sheet for form in forms for sheet in self.names if key_of(sheet) == form]

    def marks(self, name: str) -> Marks:
        with self._guarded():
            return self._format.marks(name)

    def raw_rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        """Each row's number and its cells from column A on. No cell's content is a reason to
        refuse, or changes how another is read: a blank, an error and a formula with no result are
        all "". A whole number that is shown with leading zeros comes as that text."""
        with self._guarded():
            widths = self._format.padding(name)
            sheet: CalamineSheet = self._book.get_sheet_by_name(name)
        margin = [""] * (sheet.start or (0, 0))[1]
        for row, found in enumerate(sheet.iter_rows()):
            cells: list[Any] = [*margin, *found]
            for column, width in widths.get(row, ()):
                value = cells[column] if column < len(cells) else None
                if isinstance(value, float) and value.is_integer() and value >= 0:
                    cells[column] = f"{value:0{width}.0f}"
            yield row + 1, cells

    def _unpacked(self, data: bytes) -> bytes:
        """The same archive, uncompressed. zipfile stops at a part's stated size, so a bomb
        cannot understate it, and calamine is given only what has been counted."""
        unpacked = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(unpacked, "w") as copy:
            if (size := sum(part.file_size for part in archive.infolist())) > limits.FILE_BYTES:
                limit = f"the limit is {limits.FILE_BYTES:,}"
                raise InputError(f"{self.label}: {size:,} bytes once unpacked, and {limit}")
            for name in dict.fromkeys(archive.namelist()):
                with archive.open(name) as part, copy.open(name, "w") as kept:
                    shutil.copyfileobj(part, kept)
        return unpacked.getvalue()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine is no Exception
            # A damaged file can raise anything, and the message may quote a cell.
            cause = "not a workbook, or a damaged one. Save it again as .xlsx or as CSV"
            if "password" in str(error).lower():
                cause = "the workbook has a password. Save a copy without one"
            elif str(error).startswith("Cell limit"):
                cause = f"too many cells, blank ones included. The limit is {limits.CELLS:,}"
            raise InputError(f"{self.label}: {cause}") from None
