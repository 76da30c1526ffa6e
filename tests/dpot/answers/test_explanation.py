import shutil
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import dpot
from dpot.cli import app

RELEASED = Path(__file__).parents[2] / "released" / "format-1"


def explain(run, node):
    said = CliRunner().invoke(app, ["explain", str(run), node], catch_exceptions=False).stdout
    return " ".join(said.split())


def clinics(supply=1000, least=50, pack=None, **more):
    """Ash is worth 9 − 0.2, Birch 3 − 0.3, Cedar 7 − 0.6, and Dun 1 − 2."""
    sources = dpot.nodes(["Depot"], max=supply, **({"pack": pack} if pack else {}))
    names, values = ["Ash", "Birch", "Cedar", "Dun"], [9, 3, 7, 1]
    targets = dpot.nodes(names, min=least, max=[400, 300, 600, 350], utility=values, population=800)
    return dpot.from_arrays(sources, targets, cost=[[0.2, 0.3, 0.6, 2]], **more)


@pytest.mark.parametrize(
    ("changes", "node", "phrases"),
    [
        ({"amount_unit": "doses"}, "ash", [
            "Ash gets 400 doses, or 0.5 per head", "Its own maximum holds it",
            "also sends to Cedar (500), Birch (50; at its minimum)",
            "room for one more, Cedar would get one less", "added no noise",
        ]),
        ({}, "Depot", ["all that it has", "Cedar would get one more", "by 6.4", "100 units"]),
        ({}, "Birch", ["just its minimum", "no supply left at Depot", "one lower, Cedar would"]),
        ({"supply": 5000}, "Dun", ["supply to spare at Depot", "Depot would send one less"]),
        ({"supply": 5000}, "Depot", ["sends 1,350", "no room left at Cedar, Ash and Birch"]),
        ({"max": [[90, np.inf, np.inf, np.inf]]}, "Ash", ["gets 90", "Depot is at its limit"]),
        ({"supply": 150, "shortage": "share"}, "Ash", ["by 12.5, to 75%", "ease the shortage at"]),
        ({"pack": 70, "packs": True}, "Ash", ["agreed on 400", "packs of 70", "that 350"]),
        ({"mechanism": "input", "epsilon": 1, "target_range": (1, 9)}, "Ash", ["randomised"]),
    ],
)  # fmt: skip
def test_the_reason_is_named(changes, node, phrases, tmp_path):
    dpot.run(clinics(**changes), engine="inline", out=tmp_path)
    said = explain(tmp_path, node)
    assert [phrase for phrase in phrases if phrase not in said] == [], said


def test_an_absent_node_and_those_who_missed_it(tmp_path):
    sources, targets = dpot.nodes(["Near", "Far"], max=[9, 4]), dpot.nodes(["a"], max=10)
    scenario = dpot.from_arrays(sources, targets, utility=[[3], [1]], absent="drop", timeout=5)
    (gone := tmp_path / "gone.toml").write_text('[[event]]\nround=2\nnode="Near"\ndoes="leave"')
    dpot.run(scenario, engine="simulated", conditions=gone, out=tmp_path / "run")
    assert "It was absent" in explain(tmp_path / "run", "Near")
    said = explain(tmp_path / "run", "a")
    assert "a gets 4." in said and "leaves out Near" in said
    assert "If Far had one more to send, a would get one more" in said and "rise by 1." in said


def test_it_reads_nothing_private(tmp_path):
    scenario = clinics(mechanism="input", epsilon=1, target_range=(1, 9))
    dpot.run(scenario, engine="inline", out=tmp_path)
    before = explain(tmp_path, "Cedar")
    (tmp_path / "private" / "order.json").write_text("unreadable")
    assert explain(tmp_path, "Cedar") == before


def test_a_released_run_with_a_thinned_trace_claims_no_worth(tmp_path):
    shutil.copytree(RELEASED / "deployment" / "runs", tmp_path / "runs")
    said = explain(tmp_path, "Alder")
    assert "Brück would get one less" in said and "does not show what that is worth" in said


def test_a_wrong_name_or_a_run_with_no_plan_is_refused():
    with pytest.raises(dpot.InputError, match=r"no node is named Aldr\. Try Alder"):
        explain(RELEASED / "deployment", "Aldr")
    with pytest.raises(dpot.InputError, match="gave no plan"):
        explain(RELEASED / "interrupted", "Alder")


def test_a_name_cannot_act_on_the_terminal(tmp_path):
    targets = dpot.nodes(["a\x1b[2J", "b\nWhy"], max=2)
    scenario = dpot.from_arrays(dpot.nodes(["s"], max=3), targets, utility=[[2, 1]])
    dpot.run(scenario, engine="inline", out=tmp_path)
    said = explain(tmp_path, "s")
    assert r"a\x1b[2J" in said and r"b\nWhy would get one more" in said
