"""What a report says, read back with an HTML parser."""

import json
import re
import shutil

import numpy as np
import pytest
from reports import HOSTILE, Page, clinics, regions, reported
from typer.testing import CliRunner

import dpot
from dpot.cli import app
from dpot.report import write_report
from dpot.report.figures.plan import plan_figure
from dpot.report.study import subject_of

INPUT = {"mechanism": "input", "epsilon": 2.0}


pytestmark = pytest.mark.usefixtures("few_draws")


def test_a_report_is_whole_in_order_and_shows_names_as_text(tmp_path):
    texts = {"title": HOSTILE[0], "amount_unit": HOSTILE[2], "period": "</style><script>"}
    scenario = clinics(HOSTILE, **INPUT, **texts)
    dpot.run(scenario, out=tmp_path, engine="processes")
    printed = CliRunner().invoke(app, ["report", str(tmp_path)]).output
    assert printed == f"{tmp_path / 'report' / 'report.html'}\n"
    page = Page(tmp_path / "report" / "report.html")

    assert page.sections == [
        "result", "targets", "plan", "luck", "privacy", "sources", "routes",
        "bounds", "convergence", "waiting", "logs",
    ]  # fmt: skip
    assert page.says("with moderate privacy.") and page.says("ε = 2 allows")
    assert all(map(page.says, texts.values()))
    assert not (tmp_path / "private" / "report").exists()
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
    drawn = page.drawn("plan")
    assert HOSTILE[3] in drawn
    assert drawn.count(HOSTILE[4]) == 2  # as a target, and as the source in the legend


def test_tables_hold_the_plan_and_the_bounds(tmp_path, unbuilt):
    page = reported(tmp_path, clinics(mechanism="none", whole_units=True))
    assert page.tables["plan-table"][1:] == [
        ["Elm", "Dun", "1,000"], ["Elm", "Ash", "900"], ["Elm", "Cedar", "80"], ["Elm", "Elm", "20"]
    ]  # fmt: skip
    assert page.tables["target-table"][3:] == [
        ["Cedar", "80", "between", "0", "no limit"],
        ["Elm", "20", "at min", "20", "30"],
        ["Birch", "0", "nothing", "0", "50"],
    ]
    assert page.says("moves 2,000 units along 4 of 5 edges")
    assert page.says("1 source and 2 targets at the maximum.")
    assert page.says("Nothing goes to 1 target: Birch.")


def test_the_scenario_adds_the_truth_in_the_private_folder_only(tmp_path, undrawn):
    scenario = clinics(mechanism="output", beta=0.01, rounds=3)
    page = reported(tmp_path, clinics(**INPUT), scenario)
    assert page.says("Contains private values.") and not page.says("Public values only")
    assert page.says("would reach 12,570")
    assert page.column("target-table", "Central planner")["Cedar"] == "80"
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


def test_the_first_screen_says_what_is_shared_and_who_falls_short(tmp_path, unbuilt):
    words = {"title": "First doses", "amount_unit": "doses", "period": "week 2"}
    scenario = dpot.from_arrays(
        dpot.nodes(["Near", "Far"], max=[300, 500], pack=[10, np.nan]),
        dpot.nodes(["Ash", "Birch", "Cedar"], min=[400, 200, 50], max=[500, 500, 100]),
        edges=[(0, 0), (0, 1), (1, 2)],
        utility=1,
        max=[np.inf, np.inf, 80],
        shortage="share",
        packs=True,
        **words,
    )
    page = reported(tmp_path, scenario)
    assert re.search(r"First doses\s+Period week 2\s+Run on \d+ \w+ 20\d\d", page.text)
    assert page.says("shares 380 doses from Near and Far among 3 targets: Ash, Birch and Cedar.")
    assert page.findings["Short of their minimum"] == (
        "2 targets, by 300 doses Ash (200) and Birch (100). The worst off gets 50% of its minimum."
    )
    assert page.findings["Left unsent"].startswith("420 doses That is 52% of the supply, at Far.")
    assert page.column("target-table", "Short by") == {"Ash": "200", "Birch": "100", "Cedar": ""}
    assert page.column("target-table", "Min")["Ash"] == "400"
    assert page.tables["plan-table"][-1][:2] == ["Far", "Cedar"]
    assert page.column("plan-table", "Max")["Far"] == "80" and page.says("Limits apply to 1 route")
    assert not page.says("does NOT keep")


def test_the_dust_in_an_older_releases_plan_is_not_shown(tmp_path, unbuilt):
    scenario = dpot.from_arrays(
        dpot.nodes(["S"], max=7_000_350),
        dpot.nodes(["A", "B", "C"], max=[7e6, 350, 10]),
        utility=[[3, 2, 1]],
    )
    dpot.run(scenario, out=tmp_path, engine="inline")
    summary = json.loads((tmp_path / "summary.json").read_text())
    del summary["grade"], summary["date"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    rows = "S,A,6999996.2", "S,B,349.9999853532733", "S,C,3e-9"
    (tmp_path / "plan.csv").write_text("\n".join(["source,target,amount", *rows]))
    page = Page(write_report(tmp_path, None)[0])
    shown = {"A": "7,000,000", "B": "350", "C": "0"}
    assert page.column("target-table", "Receives (units)") == shown
    assert page.tables["plan-table"][1:] == [["S", "A", "7,000,000"], ["S", "B", "350"]]
    assert page.findings["Left unsent"].startswith("Nothing") and page.says("Run on")


def test_amounts_per_head_and_a_map_that_says_whom_it_lacks(tmp_path, undrawn):
    targets = dpot.nodes(
        ["Suva", "Apia", "Nowhere"],
        max=[500, 30, 7],
        population=[100_000, np.nan, 2000],
        latitude=[-18.1, -13.8, np.nan],
        longitude=[178.4, -171.8, np.nan],
    )
    page = reported(tmp_path, dpot.from_arrays(dpot.nodes(["S"], max=600), targets, utility=1))
    rates = {"Suva": "5", "Apia": "", "Nowhere": "3.5"}
    assert page.column("target-table", "Per 1,000 people") == rates
    assert page.says("for lack of a position: 1 target (Nowhere)")
    assert page.says("Grey dots have no population")


@pytest.mark.parametrize("count", [51, 130])
def test_the_plans_chart_holds_every_target(tmp_path, count):
    dpot.run(regions(count, mechanism="none"), out=tmp_path, engine="inline")
    subject = subject_of(tmp_path, None, None)
    axes = plan_figure(subject)[0].axes[0]
    assert sum(bar.get_width() for bar in axes.patches) == pytest.approx(subject.facts.plan.sum())
    rows = [label.get_text() for label in axes.get_yticklabels()]
    assert len(rows) == 51 if count == 51 else rows[20:] == [f"the next {n}" for n in (30, 50, 30)]


def test_who_was_left_out_and_who_held_up_whom(tmp_path, undrawn):
    conditions = tmp_path / "conditions.toml"
    conditions.write_text(
        '[[node]]\nname = "Region 1"\nslow = 0.5\n'
        '[[event]]\nround = 3\nnode = "Region 2"\ndoes = "leave"\n'
    )
    scenario = regions(4, epsilon=1.0, absent="drop", timeout=5.0)
    page = reported(tmp_path, scenario, engine="simulated", conditions=conditions, seed=0)
    assert page.findings["Left out"].startswith("1 target Region 2 stayed away")
    assert page.findings["Short of their minimum"].startswith("Nobody else")
    assert page.column("target-table", "Status")["Region 2"] == "left out"
    assert page.says("among 3 targets") and not page.says("does NOT keep")
    assert page.column("waiting-table", "Its neighbours")["Region 1"] == "Depot"
    assert page.says("was made again")

    delays = subject_of(tmp_path / "run", None, None).delays
    assert [(one.node, one.what) for one in delays.happenings] == [("Region 2", "left out")]
    assert delays.held("Region 1") > 2 and delays.held("Region 2") == pytest.approx(5, abs=1)


def test_a_public_page_is_the_same_for_any_order_of_rows(tmp_path, unbuilt):
    pages = []
    for order in ([0, 1, 2], [2, 0, 1]):
        names, values = np.array(["A", "B", "C"])[order], np.array([1.0, 5.0, 9.0])[order]
        scenario = dpot.from_arrays(
            dpot.nodes(["S"], max=20),
            dpot.nodes(names.tolist(), max=10, utility=values),
            target_range=(1, 9),
            **INPUT,
        )
        run = tmp_path / str(order[0]) / "run"
        result = dpot.run(scenario, out=run, engine="inline", seed=3)
        (run / "private" / "order.json").write_text("never opened")
        html = write_report(run, None)[0].read_text(encoding="utf-8")
        pages.append(re.sub(rf"{result.summary['run']}|\d\d:\d\d:[\d.]+|pid \d+", "", html))
    assert pages[0] == pages[1]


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
    assert len(page.tables["target-table"]) == count + 1
    assert page.says(f"leaves out {10 * count - len(page.tables['plan-table']) + 1:,} rows")
    if not padding:
        assert [*page.column("target-table", "Max")][:3] == ["region 0", "region 1", "region 10"]
        assert len(page.logs) == count + 11
    else:
        assert page.says("For lack of room")


def test_the_scenario_is_read_for_the_runs_period(tmp_path, unbuilt):
    (tmp_path / "sources.csv").write_text("name,max,period\nS,10,one\nS,25,two\n")
    (tmp_path / "targets.csv").write_text("name,max,utility\nA,100,2\n")
    (tmp_path / "edges.csv").write_text("source,target\nS,A\n")
    (tmp_path / "scenario.toml").write_text('[privacy]\nmechanism = "none"\n')
    dpot.run(dpot.load(tmp_path, period="two"), out=tmp_path / "run", engine="inline")
    CliRunner().invoke(app, ["report", str(tmp_path / "run"), "--scenario", str(tmp_path)])
    assert Page(tmp_path / "run/private/report/report.html").says("would reach 50")
