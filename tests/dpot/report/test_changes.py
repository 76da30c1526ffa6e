"""`dpot report --since`."""

import pytest
from reports import Page, clinics
from typer.testing import CliRunner

import dpot
from dpot.cli import app
from dpot.report import write_report

pytestmark = pytest.mark.usefixtures("few_draws")
INPUT = {"mechanism": "input", "epsilon": 1.0}


def week(folder, wants, **settings):
    targets = dpot.nodes([*wants], max=[*wants.values()])
    scenario = dpot.from_arrays(dpot.nodes(["Ash"], max=1000), targets, utility=1, **settings)
    dpot.run(scenario, out=folder, engine="inline")
    return str(folder)


def test_nodes_are_matched_by_name_as_they_come_and_go(tmp_path, undrawn):
    first = week(tmp_path / "1", {"Ash": 100, "Birch": 200, "Cedar": 30, "Dun": 5}, period="one")
    second = week(tmp_path / "2", {"Elm": 7, "Dun": 5, "Birch": 150, "Ash": 120}, period="two")
    page = Page(write_report(tmp_path / "2", None, tmp_path / "1")[0])
    assert page.column("target-table", "Change") == {
        "Birch": "-50", "Ash": "+20", "Elm": "+7", "Dun": "0", "Cedar": "-30"
    }  # fmt: skip
    status = page.column("target-table", "Status")
    assert (status["Elm"], status["Cedar"]) == ("at max, new", "gone")
    assert page.column("source-table", "Change") == {"Ash": "-53"}
    assert page.tables["plan-table"][-1] == ["Ash", "Cedar", "", "-30"]
    assert page.findings["Since period one"] == (
        "1 up, 1 down Up: Ash (+20). Down: Birch (-50). 1 new target. 1 target gone."
    )
    assert page.says("sends 282 units, which is 53 less than in period one")
    assert CliRunner().invoke(app, ["report", second, "--since", first + "x"]).exit_code != 0


@pytest.mark.parametrize(
    ("earlier", "seed", "said"),
    [
        ({"mechanism": "none"}, None, "The earlier run had no privacy mechanism"),
        (INPUT, 1, "The earlier run had a seed"),
        (INPUT | {"unit": "person", "sensitivity": 1.0}, None, "protect different units"),
    ],
)
def test_an_earlier_plan_that_is_not_private_stays_out_of_the_public_files(
    tmp_path, unbuilt, earlier, seed, said
):
    dpot.run(clinics(**earlier), out=tmp_path / "1", engine="inline", seed=seed)
    dpot.run(clinics(**INPUT), out=tmp_path / "2", engine="inline")
    path, banner = write_report(tmp_path / "2", None, tmp_path / "1")
    assert banner.title == "Not private" and said in banner.text
    assert path.parent.parent.name == "private" and not (tmp_path / "2" / "report").exists()


def test_two_plans_on_a_page_add_their_epsilons(tmp_path, unbuilt):
    for name in "12":
        dpot.run(clinics(**INPUT), out=tmp_path / name, engine="inline")
    assert write_report(tmp_path / "2", None)[1].kind == "public"
    _, banner = write_report(tmp_path / "2", None, tmp_path / "1")
    assert banner.kind == "moderate" and "ε = 2 allows, for its two runs together" in banner.text


def test_a_run_with_no_plan_cannot_be_compared(tmp_path):
    dpot.run(clinics(**INPUT, rounds=1), out=tmp_path / "1", engine="inline")
    with pytest.raises(dpot.InputError, match="gave no plan"):
        write_report(tmp_path / "1", None, tmp_path / "1")
