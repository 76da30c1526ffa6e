import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

import dpot
from coordinator.record.accounting import statement
from dpot.answers import workbook
from dpot.cli import app

RELEASED = Path(__file__).parents[2] / "released" / "format-1"


def export(run, path, *flags):
    CliRunner().invoke(app, ["export", str(run), str(path), *flags], catch_exceptions=False)
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """North cannot meet both minimums, and nobody can take all of South's."""
    scenario = dpot.from_arrays(
        dpot.nodes(["South", "North"], max=[10, 6]),
        dpot.nodes(
            ["c", "b", "a"], min=[0, 8, 4], max=[7, 9, 9], utility=2, population=[70, 80, 5]
        ),
        edges=[(0, 0), (1, 1), (1, 2)],
        shortage="share", mechanism="input", epsilon=1, target_range=(1, 5), title="=Doses",
    )  # fmt: skip
    return dpot.run(scenario, engine="inline", out=tmp_path_factory.mktemp("run"))


def test_the_sheets_hold_the_plan_the_totals_and_the_statement_in_public_order(short, tmp_path):
    sheets = export(short.folder, tmp_path / "plan.xlsx")
    assert sheets["Plan"] == [
        ["source", "target", "amount"], ["North", "a", 2], ["North", "b", 4], ["South", "c", 7],
    ]  # fmt: skip
    assert [row[:7] for row in sheets["Targets"]] == [
        ["target", "received", "min", "max", "shortfall", "population", "per head"],
        ["a", 2, 4, 9, 2, 5, 0.4],
        ["b", 4, 8, 9, 4, 80, 0.05],
        ["c", 7, 0, 7, 0, 70, 0.1],
    ]
    assert sheets["Sources"][1:] == [["North", 6, 0, 6, 0], ["South", 7, 0, 10, 3]]
    said = [text for _, text in sheets["Privacy"]]
    assert {*statement(short.summary).sentences, "=Doses"} <= set(said)


def test_names_stay_text(tmp_path):
    names = [
        "007",
        "=1+1",
        "#N/A",
        "1e3",
        "TRUE",
        "a\x01b",
        "c\rd\ne",
        "_x0041_",
        "<&>",
        "'q",
        "😀",
    ]
    scenario = dpot.from_arrays(dpot.nodes(["@s"], max=99), dpot.nodes(names, max=1), utility=1.0)
    dpot.run(scenario, engine="inline", out=tmp_path / "run")
    sheets = export(tmp_path / "run", tmp_path / "plan.xlsx")
    assert sheets["Plan"][1:] == [["@s", name, 1] for name in names]
    assert [row[0] for row in sheets["Targets"][1:]] == names
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        assert not any(b"<f>" in archive.read(part) for part in archive.namelist())


def test_a_released_run_is_exported_as_stored_but_for_its_last_digits(tmp_path):
    run = shutil.copytree(RELEASED / "run", tmp_path / "run")
    rows = [line.rpartition(",") for line in (run / "plan.csv").read_text("utf-8").splitlines()]
    sheets = export(run, tmp_path / "plan.xlsx")
    assert [row[2] for row in sheets["Plan"][1:]] == pytest.approx([float(r[2]) for r in rows[1:]])
    assert len(sheets["Privacy"]) > 2

    whole = [round(float(row[2])) for row in rows[1:]]
    lines = [f"{row[0]},{one * (1 - 4.2e-8)}" for row, one in zip(rows[1:], whole, strict=True)]
    (run / "plan.csv").write_text("\n".join(["source,target,amount", *lines]), "utf-8")
    assert [row[2] for row in export(run, tmp_path / "plan.xlsx")["Plan"][1:]] == whole


def test_only_an_untouched_export_is_replaced_unasked(short, tmp_path):
    path = tmp_path / "plan.xlsx"
    first = export(short.folder, path)
    assert export(short.folder, path) == first
    edited = openpyxl.load_workbook(path)
    edited["Plan"]["D1"] = "my note"
    edited.save(path)
    for content in (path.read_bytes(), b"not a workbook"):
        path.write_bytes(content)
        with pytest.raises(dpot.InputError, match="--overwrite"):
            export(short.folder, path)
        assert path.read_bytes() == content
    assert export(short.folder, path, "--overwrite") == first


@pytest.mark.parametrize(("name", "words"), [("plan.csv", "xlsx"), ("no/a.xlsx", "no such folder")])
def test_a_bad_name_is_refused(short, tmp_path, name, words):
    with pytest.raises(dpot.InputError, match=words):
        export(short.folder, tmp_path / name)


def test_a_plan_too_long_for_a_sheet_loses_its_zeros_or_is_refused(tmp_path, monkeypatch):
    targets = dpot.nodes(["a", "b", "c"], max=1)
    scenario = dpot.from_arrays(dpot.nodes(["s"], max=2), targets, utility=[[3, 1, 2]])
    dpot.run(scenario, engine="inline", out=tmp_path / "run")
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheets = export(tmp_path / "run", tmp_path / "plan.xlsx")
    assert [row[1] for row in sheets["Plan"][1:]] == ["a", "c"]
    assert ["routes", "Routes that carry nothing are left out."] in sheets["Privacy"]
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    with pytest.raises(dpot.InputError, match=r"uses 2 routes.*plan\.csv"):
        export(tmp_path / "run", tmp_path / "plan.xlsx")
