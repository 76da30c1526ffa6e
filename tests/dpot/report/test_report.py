"""What a report says, read back with an HTML parser."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from reports import HOSTILE, Page, clinics
from typer.testing import CliRunner

import dpot
from dpot.cli import app
from dpot.report import write_report
from dpot.results.text import number, rounded_up

INPUT = {"mechanism": "input", "epsilon": 2.0}


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, which finds their errors, but not rendered, which takes the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


def reported(tmp_path, scenario, given=None, **how):
    dpot.run(scenario, out=tmp_path / "run", **{"engine": "inline"} | how)
    return Page(write_report(tmp_path / "run", given)[0])


def test_a_report_is_whole_in_order_and_shows_names_as_text(tmp_path):
    scenario = clinics(HOSTILE, **INPUT)
    dpot.run(scenario, out=tmp_path, engine="processes")
    printed = CliRunner().invoke(app, ["report", str(tmp_path)]).output
    assert printed == f"{tmp_path / 'report' / 'report.html'}\n"
    page = Page(tmp_path / "report" / "report.html")

    assert page.sections == [
        "result",
        "plan",
        "bounds",
        "convergence",
        "privacy",
        "waiting",
        "logs",
    ]
    assert page.says("Public values only.") and page.says("ε = 2 allows")
    assert not (tmp_path / "private").exists()
    links = [
        value for _, found in page.tags for key, value in found.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("#", "data:")) for link in links)
    assert [tag for tag, _ in page.tags].count("script") == 1

    assert {row[0] for row in page.tables["target-table"][1:]} == set(HOSTILE)
    assert set(page.logs) > {"(coordinator)", *HOSTILE[:-1], f"{HOSTILE[-1]} (source)"}
    assert all("start" in log and "stop" in log for log in page.logs.values())
    assert [*page.figures] == ["plan", "bounds", "convergence", "privacy", "waiting"]
    for name, svg in page.figures.items():
        assert (tmp_path / "report" / f"{name}.svg").read_bytes() == svg
        assert (tmp_path / "report" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    drawn = [*ElementTree.fromstring(page.figures["plan"]).itertext()]
    assert HOSTILE[3] in drawn
    assert drawn.count(HOSTILE[4]) == 2  # as a target, and as the source in the legend


def test_tables_hold_the_plan_and_the_bounds(tmp_path, undrawn):
    page = reported(tmp_path, clinics(mechanism="none", whole_units=True))
    assert page.tables["plan-table"][1:] == [
        ["Elm", "Dun", "1,000"], ["Elm", "Ash", "900"], ["Elm", "Cedar", "80"], ["Elm", "Elm", "20"]
    ]  # fmt: skip
    assert page.tables["target-table"][3:] == [
        ["Cedar", "0", "80", "no limit", "between"],
        ["Elm", "20", "20", "30", "at min"],
        ["Birch", "0", "0", "50", "nothing"],
    ]
    assert page.says("moves 2,000 units along 4 of 5 edges")
    assert page.says("1 source and 2 targets at the maximum. Nothing goes to 1 target.")


def test_the_scenario_adds_the_truth_in_the_private_folder_only(tmp_path, undrawn):
    scenario = clinics(mechanism="output", beta=0.01, rounds=3)
    page = reported(tmp_path, clinics(**INPUT), scenario)
    assert page.says("Contains private values.") and not page.says("Public values only")
    assert page.says("would reach 12,570")
    assert {row[0]: row[3] for row in page.tables["target-table"]}["Cedar"] == "80"
    assert (tmp_path / "run" / "private" / "report" / "utility.svg").exists()
    assert not (tmp_path / "run" / "report").exists()

    public = Page(write_report(tmp_path / "run", None)[0])
    assert not any(map(public.says, ["12,570", "entral planner", "true utility"]))
    with pytest.raises(dpot.InputError, match="not the scenario"):
        write_report(tmp_path / "run", dpot.paper())


@pytest.mark.parametrize(
    ("settings", "seed", "cause"),
    [({"mechanism": "none"}, None, "had no privacy mechanism"), (INPUT, 1, "had a seed")],
)
def test_an_unprotected_run_is_not_passed_off_as_private(tmp_path, undrawn, settings, seed, cause):
    dpot.run(clinics(**settings), out=tmp_path, engine="inline", seed=seed)
    assert "warning: Not private" in CliRunner().invoke(app, ["report", str(tmp_path)]).output
    page = Page(tmp_path / "report" / "report.html")
    assert page.says(f"Not private. This run {cause}") and not page.says("Public values only")
    assert "privacy-table" not in page.tables and "privacy" not in page.figures


def test_weak_privacy_a_thin_trace_and_the_inline_engine_are_named(tmp_path, undrawn):
    page = reported(tmp_path, clinics(beta=0.5, rounds=40, trace_every=10, tolerance=1e-3))
    assert page.says("weak privacy") and page.says("ε = 20 protects almost nothing")
    assert page.tables["privacy-table"][1][:2] == [
        "5 targets: Ash, Birch, Cedar, Dun, Elm (target)",
        "20",
    ]
    assert page.says("The trace holds only") and page.says("logged one round in 10")
    assert page.says("No waiting was recorded") and "waiting" not in page.figures


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (INPUT | {"rounds": 2}, "did not reach agreement after 2 rounds"),
        ({"beta": 1e12, "rounds": 2}, "The run failed after 0 rounds"),
    ],
)
def test_a_run_with_no_plan_is_reported_as_such(tmp_path, undrawn, settings, said):
    page = reported(tmp_path, clinics(**settings))
    assert page.says("There is no plan.") and page.says(said) and page.says("counted in full")
    assert "plan-table" not in page.tables and "plan" not in page.figures
    assert Page(write_report(tmp_path / "run", clinics())[0]).says("would reach 12,570")


def test_an_empty_plan_with_nothing_private(tmp_path, undrawn):
    losing = dpot.from_arrays(dpot.nodes(["s"], max=1), dpot.nodes(["t"], max=1), cost=1)
    page = reported(tmp_path, losing)
    assert page.says("moves 0 units") and page.says("No node in this run has a private value")


def test_a_run_folder_that_was_changed_afterwards(tmp_path, undrawn):
    reported(tmp_path, clinics(mechanism="none", whole_units=True))
    run = tmp_path / "run"
    (run / "plan.csv").write_text((run / "plan.csv").read_text().replace("900", "901"))
    (run / "trace.bin").unlink()
    shutil.rmtree(run / "logs")
    page = Page(write_report(run, None)[0])
    assert page.says("does NOT keep every bound") and page.says("holds no trace")
    assert page.says("lacks 7 logs")
    assert not (run / "report" / "convergence.svg").exists()

    summary = json.loads((run / "summary.json").read_text())
    del summary["privacy"]
    (run / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(dpot.InputError, match=r"summary\.json: the entry 'privacy' is missing"):
        write_report(run, None)


@pytest.mark.system
@pytest.mark.parametrize("padding", ["", "<&東>" * 40])
def test_thousands_of_nodes_fit_in_five_megabytes(tmp_path, padding):
    count, rng = 3200, np.random.default_rng(0)
    scenario = dpot.from_arrays(
        dpot.nodes(list("abcdefghij"), max=1e6),
        dpot.nodes(
            [f"region {at}{padding}" for at in range(count)],
            max=rng.uniform(10, 1000, count),
            utility=rng.uniform(1, 9, count),
        ),
        mechanism="none",
        target_shape="log",
        tolerance=1e-2,
    )
    page = reported(tmp_path, scenario)
    assert (tmp_path / "run" / "report" / "report.html").stat().st_size < 5_000_000
    assert page.says("36 largest of 3,200 targets")
    assert page.says(f"leaves out {10 * count - len(page.tables['plan-table']) + 1:,} rows")
    if not padding:
        assert len(page.tables["target-table"]) == count + 1
        assert len(page.logs) == count + 11
    else:
        assert page.says("For lack of room")


def test_numbers_read_well_and_an_epsilon_is_never_rounded_down():
    shown = [number(value) for value in (1234567.8, 0.123456, 99.99999, -2.5, 0.0, 3e-9)]
    assert shown == ["1,234,568", "0.1235", "100", "-2.5", "0", "3e-09"]
    assert [*map(rounded_up, (147.41, 0.1 + 0.2, 2.0))] == [147.5, 0.3, 2.0]
