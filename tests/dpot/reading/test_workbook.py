import datetime
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from scenario_files import assert_clean, problems

from dpot.model import limits
from dpot.reading import load, read_table

XLS = Path(__file__).with_name("made_up.xls")

SHEETS = {
    "Read me": [["Made up"]],
    "Edges": [
        ["Routes"],
        [],
        ["source", "target", "cost"],
        ["São Paulo", "Zürich", 1.5],
        ["São Paulo", "NA", "2200"],
        ["007", "NA", -4],
    ],
    "sources": [["name", "min", "max"], ["São Paulo", None, 4200.5], ["007", 10, 35000]],
    "TARGETS ": [
        ["name", "min", "max", "utility"],
        ["Zürich", 1200, 1300, 2.5],
        ["NA", 0, None, 3],
    ],
}


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def read(tmp_path):
    def read(book, *replacement):
        """`replacement` edits the XML, for what other programs write and openpyxl does not."""
        path = tmp_path / "plan.xlsx"
        book.save(path)
        if replacement:
            with zipfile.ZipFile(path) as old:
                parts = {name: old.read(name) for name in old.namelist()}
            assert any(replacement[0] in part for part in parts.values())
            with zipfile.ZipFile(path, "w") as new:
                for name, part in parts.items():
                    new.writestr(name, part.replace(*replacement))
        return load(path)

    return read


def test_three_sheets_with_settings_beside_them(book, read, tmp_path):
    (tmp_path / "scenario.toml").write_text("[privacy]\nbeta = 3\n")
    for scenario in (read(book), load(tmp_path)):
        assert_clean(scenario)
        assert scenario.settings.beta == 3
        assert scenario.edges.origin.of(0) == "plan.xlsx, sheet Edges, line 4"


def test_a_name_is_read_as_it_is_shown(book, read):
    book["sources"]["A3"] = 7
    book["sources"]["A3"].number_format = "000"
    book["Edges"].merge_cells("A4:A5")
    assert_clean(read(book))


def test_a_stored_number_is_never_ambiguous_but_text_can_be(book, read):
    book["Edges"]["C4"] = 1.234
    assert read(book).edges.cost[0] == 1.234
    book["Edges"]["C5"] = "1.234"
    (found,) = problems(read, book)
    assert "line 5: cost is ambiguous" in found


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=2*3", "is a formula with no saved result"),
        ("#DIV/0!", "holds a spreadsheet error"),
        (datetime.date(2024, 5, 1), "is not a number"),
        (True, "is not a number"),
    ],
)
def test_a_cell_with_no_number_is_not_taken_for_a_blank(book, read, value, cause):
    book["sources"]["C2"] = value
    (found,) = problems(read, book)
    assert found.startswith(f"plan.xlsx, sheet sources, line 2: max {cause}")


def test_a_formula_gives_its_saved_result(book, read):
    book["sources"]["C3"] = "=35*1000"
    assert_clean(read(book, b"<f>35*1000</f><v />", b"<f>35*1000</f><v>35000</v>"))


def test_a_wrongly_stated_size_loses_no_rows(book, read):
    assert_clean(read(book, b'<dimension ref="A1:C6"', b'<dimension ref="A1:B4"'))


def test_a_merged_number_is_refused(book, read):
    book["sources"].merge_cells("C2:C3")
    (found,) = problems(read, book)
    assert "line 3: max is part of a merged cell" in found


def test_a_sheet_of_settings_is_not_ignored(book, read):
    book.create_sheet("Privacy").append(["epsilon", 1])
    assert "settings are not read from a sheet" in problems(read, book)[0]


def test_a_matrix_is_found_on_any_sheet_if_there_is_just_one(book, read):
    for title in list(SHEETS)[1:]:
        book.remove(book[title])
    sheet = book.create_sheet("Week 3")
    for row in ([None, "ash", "supply"], ["north", 4, 40], ["demand", 20]):
        sheet.append(row)
    assert read(book).edges.cost.tolist() == [4]
    book.copy_worksheet(sheet)
    assert "more than one sheet" in problems(read, book)[0]


def test_a_damaged_workbook_and_a_zip_bomb(book, read, tmp_path, monkeypatch):
    assert "damaged" in problems(read, book, b"</sheetData>", b"")[0]
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/sharedStrings.xml", " " * 200_000)
    assert "200,000 bytes once unpacked" in problems(load, tmp_path / "bomb.xlsx")[0]


def test_a_cell_far_out_is_refused_before_its_area_is_held_in_memory(book, read):
    book["Edges"]["CA1000000"] = 1
    assert "too many cells" in problems(read, book)[0]


def test_a_password(tmp_path):
    data = XLS.read_bytes() + "EncryptedPackage".encode("utf-16-le")
    (tmp_path / "plan.xlsx").write_bytes(data)
    assert "has a password" in problems(load, tmp_path / "plan.xlsx")[0]


def test_formulas_as_excel_writes_them(book, read):
    book["sources"]["B2"] = "=1"
    empty = b'<c r="B2" t="str"><f>IF(1&lt;2,"")</f><v></v></c>'
    assert_clean(read(book, b'<c r="B2"><f>1</f><v /></c>', empty))
    assert_clean(read(book, b"<f>1</f><v />", b'<f t="shared" si="0"/><v>0</v>'))
    (found,) = problems(read, book, b"<f>1</f><v />", b'<f t="shared" si="0"/>')
    assert "line 2: min is a formula with no saved result" in found


def test_records_are_no_other_table(book, read, tmp_path):
    book["Edges"].title = "Routes"
    book.copy_worksheet(book["Routes"]).title = "Records"
    assert not read(book).notes
    book.save(tmp_path / "records.xlsx")
    assert_clean(load(tmp_path))


def test_another_sheet_of_numbers_is_not_ignored_in_silence(book, read):
    book["Edges"].title = "Routes"
    book["Read me"].append(["Tolls", 3, 4])
    assert "the sheet 'Read me' has numbers" in read(book).notes[0]


def test_a_sheet_of_shipments_is_not_read_for_the_sheet_of_costs(read):
    book = openpyxl.Workbook()
    book.active.title, plan = "Unit costs", book.create_sheet("Shipments")
    for row in ([None, "ash", "elm", "supply"], ["north", 4, 5, 40], ["demand", 20, 5]):
        book.active.append(row[:3])
        plan.append(row)
    assert "block 'Shipments', not from 'Unit costs'" in problems(read, book)[0]


def assert_three_faults(found):
    causes = [
        "line 2: max holds a spreadsheet error",
        "line 3: max is a formula",
        "line 5: max is part",
    ]
    assert len(found) == 3
    assert all(cause in "".join(found) for cause in causes)


def test_xls(tmp_path):
    shutil.copy(XLS, tmp_path / "plan.xls")
    (tmp_path / "plan.toml").write_text('[files]\nignore = "faults"')
    scenario = load(tmp_path)
    assert scenario.edges.cost.tolist() == [4, 1.234, 5, 3]
    assert scenario.edges.origin.of(0) == "plan.xls, sheet costs, line 3"
    assert_three_faults(problems(read_table, XLS, text=["name"], numbers=["max"]))


def write_ods(path, rows):
    """A cell is a text, a number, or its XML."""

    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
        return value if value.startswith("<") else text + "</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = "".join(f' xmlns:{one}="urn:{one}"' for one in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content{spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="s">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_ods(tmp_path):
    rows = [["", "ash", "supply"], ["north", 1.234, 40], ["demand", 20]]
    assert load(write_ods(tmp_path / "plan.ods", rows)).edges.cost.tolist() == [1.234]
    cells = [
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
        "</table:table-cell>",
        '<table:table-cell table:formula="of:=1+2"/>',
        '<table:table-cell office:value-type="float" office:value="5" '
        'table:number-rows-spanned="2"/>',
        "<table:covered-table-cell/>",
    ]
    path = write_ods(tmp_path / "faults.ods", [["name", "max"], *zip("abcd", cells, strict=True)])
    assert_three_faults(problems(read_table, path, text=["name"], numbers=["max"]))
