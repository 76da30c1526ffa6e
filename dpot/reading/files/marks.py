"""What python-calamine does not tell about a sheet.

It gives an error, and a formula with no saved result, as a blank, and a blank means "no bound" or
"no route". So each format is searched for such cells. Rows and columns count from 0.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from dpot.reading.files.grid import Broken

_UNCOMPUTED = Broken("is a formula with no saved result: open the workbook and save it again")
_ERROR = Broken("holds a spreadsheet error")

Place = tuple[int, int]
Padding = dict[int, list[tuple[int, int]]]
"""For each row, the columns that are shown with leading zeros, and to how many digits."""


@dataclass
class Marks:
    """`merged` holds the first and last cell of each range. `area` is the number of cells that
    calamine will hold in memory, where that can be told beforehand."""

    broken: dict[Place, Broken] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    area: int = 0


class Xlsx:
    """A sheet's XML is searched, since parsing it would take many times as long as calamine."""

    _REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
    _ERRORS = re.compile(rb"""t=["']e["']""")
    _FORMULAS = re.compile(
        rb"<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|>[^<]*</[\w:]+>)(?!\s*<(?:\w+:)?(?:v\b[^<>/]*>[^<]|is>))"
    )
    _MERGES = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
    _FAR_CELLS = re.compile(rb""" r=["']([A-Z]{2,3})\d+["'][^<>/]*>""")

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def marks(self, name: str) -> Marks:
        xml, marks = self._xml(name), Marks()
        for found in self._FORMULAS.finditer(xml):
            tag = _tag_at(xml, xml.rindex(b"<", 0, found.start()))
            if not re.search(rb"""t=["']str["']""", tag):  # which has the result ""
                marks.broken[self._place(tag)] = _UNCOMPUTED
        for found in self._ERRORS.finditer(xml):
            if re.match(rb"<(\w+:)?c\s", tag := _tag_at(xml, found.start())):
                marks.broken[self._place(tag)] = _ERROR
        for left, top, right, bottom in self._MERGES.findall(xml):
            marks.merged.append((_place(left, top), _place(right, bottom)))
        if far := set(self._FAR_CELLS.findall(xml)):
            end = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
            last = self._REFERENCE.findall(xml, max(end - 100_000, 0), end) or [(b"A", b"1")]
            marks.area = int(last[-1][1]) * max(_place(letters, b"1")[1] + 1 for letters in far)
        return marks

    def padding(self, name: str) -> Padding:
        """The code 007 is kept as 7, with the format 000."""
        padding: Padding = {}
        if self._widths:
            xml, styles = self._xml(name), b"|".join(self._widths)
            for found in re.finditer(rb""" s=["'](%b)["']""" % styles, xml):
                if place := self._REFERENCE.search(_tag_at(xml, found.start())):
                    row, column = _place(*place.groups())
                    padding.setdefault(row, []).append((column, self._widths[found[1]]))
        return padding

    @cached_property
    def _widths(self) -> dict[bytes, int]:
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._tree("xl/styles.xml")
        widths = {
            one.get("numFmtId"): len(code)
            for one in styles.iterfind("{*}numFmts/*")
            if re.fullmatch("0{2,30}", code := one.get("formatCode", ""))
        }
        used = (one.get("numFmtId") for one in styles.iterfind("{*}cellXfs/*"))
        return {b"%d" % style: widths[one] for style, one in enumerate(used) if one in widths}

    def _xml(self, name: str) -> bytes:
        book = self._links("")["officeDocument"]
        sheets = self._tree(book).iterfind("{*}sheets/*")
        sheet = next(_attributes(one) for one in sheets if one.get("name") == name)
        return self._read(self._links(book)[sheet["id"]])

    def _links(self, part: str) -> dict[str, str]:
        """The parts that one refers to, by id and by type."""
        folder, file = posixpath.split(part)
        return {
            key: posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))[1:]
            for link in self._tree(posixpath.join(folder, "_rels", f"{file}.rels"))
            for key in (link.attrib["Id"], posixpath.basename(link.attrib["Type"]))
        }

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(part))

    def _read(self, part: str) -> bytes:
        names = {name.lower(): name for name in self._archive.namelist()}
        return self._archive.read(names[part.lower()])

    def _place(self, tag: bytes) -> Place:
        if not (found := self._REFERENCE.search(tag)):
            raise ValueError("a broken cell does not say where it is")
        return _place(*found.groups())


class Ods:
    _TELLING = re.compile(rb"""-spanned=["'](?!1["'])|:formula=|["']error["']""")
    _FAILED = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d")

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def marks(self, name: str) -> Marks:
        marks = Marks()
        if not self._TELLING.search(xml := self._archive.read("content.xml")):
            return marks
        for row, column, cell, text in self._cells(xml, name):
            down, across = (int(cell.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
            if down * across > 1:
                marks.merged.append(((row, column), (row + down - 1, column + across - 1)))
            repeats = range(column, column + min(int(cell.get("number-columns-repeated", 1)), 100))
            if cell.get("value-type") == "error" or (
                "formula" in cell and self._FAILED.match(text)
            ):
                marks.broken |= {(row, at): _ERROR for at in repeats}
            elif "formula" in cell and "value-type" not in cell and text != "\n":
                marks.broken |= {(row, at): _UNCOMPUTED for at in repeats}
        return marks

    def padding(self, name: str) -> Padding:
        return {}

    def _cells(self, xml: bytes, name: str) -> Iterator[tuple[int, int, dict[str, str], str]]:
        """Each cell with its attributes, and its paragraphs as lines."""
        row, inside = 0, False
        for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
            if event == "start" and element.tag.endswith("}table"):
                row, inside = 0, _attributes(element).get("name") == name
            elif event == "end" and element.tag.endswith("}table-row"):
                column = 0
                for cell in element if inside else ():
                    said = _attributes(cell)
                    text = "".join(f"{line.text or ''}\n" for line in cell.iterfind("{*}p"))
                    yield row, column, said, text
                    column += int(said.get("number-columns-repeated", 1))
                row += int(_attributes(element).get("number-rows-repeated", 1))
                element.clear()


class Xls:
    def __init__(self, data: bytes) -> None:
        self._data = data

    def marks(self, name: str) -> Marks:
        import xlrd

        sheet, marks = self._book.sheet_by_name(name), Marks()
        for row in range(sheet.nrows):
            values = sheet.row_values(row)
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    marks.broken[row, column] = _ERROR
                elif kind == xlrd.XL_CELL_TEXT and not values[column] and any(values):
                    # This format stores no result and the result "" alike.
                    marks.broken[row, column] = _UNCOMPUTED
        for top, bottom, left, right in sheet.merged_cells:
            marks.merged.append(((top, left), (bottom - 1, right - 1)))
        return marks

    def padding(self, name: str) -> Padding:
        return {}

    @cached_property
    def _book(self) -> Any:
        import xlrd

        return xlrd.open_workbook(
            file_contents=self._data,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )


def _tag_at(xml: bytes, offset: int) -> bytes:
    start = xml.rindex(b"<", 0, offset + 1)
    return xml[start : xml.index(b">", start)]


def _place(letters: bytes, digits: bytes) -> Place:
    column = 0
    for letter in letters:
        column = column * 26 + letter - ord("A") + 1
    return int(digits) - 1, column - 1


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
