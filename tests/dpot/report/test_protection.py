"""What the banner and the sentences claim."""

import json
import re

import pytest
from reports import Page, clinics, reported

import dpot
from dpot.report import write_report

pytestmark = pytest.mark.usefixtures("few_draws", "unbuilt")


def colour(page):
    return next(found["class"] for _, found in page.tags if found.get("role") == "note").split()[1]


def test_the_banner_follows_the_total_over_all_runs(tmp_path):
    def week(number, **settings):
        scenario = clinics(period=f"week {number}", **settings)
        return reported(tmp_path / str(number), scenario, ledger=tmp_path / "ledger")

    assert colour(week(1, mechanism="input", epsilon=1.0)) == "public"
    page = week(2, mechanism="input", epsilon=3.0)
    assert colour(page) == "weak" and page.says("With all earlier runs, the total is ε = 4.")
    assert page.findings["Protected"].startswith("Each private value, weakly (ε = 4)")
    week(3, mechanism="none")
    page = week(4, mechanism="input", epsilon=1.0)
    assert colour(page) == "private" and page.says("a run before it did not protect")
    assert page.findings["Protected"].startswith("Nothing") and not page.says("73.2%")


def test_a_persons_epsilon_is_not_passed_off_as_the_values(tmp_path):
    person = clinics(mechanism="input", epsilon=1.0, unit="person", sensitivity=0.5)
    page = reported(tmp_path, person)
    assert page.says("about any one person than ε = 1 allows") and not page.says(
        "one private value"
    )
    assert "does NOT hide the values of the 5 targets" in page.findings["Protected"]
    assumptions = json.loads((tmp_path / "run" / "summary.json").read_text())["assumptions"]
    assert len(assumptions) == 2 and all(map(page.says, assumptions))


def test_times_that_could_follow_a_private_value_are_not_shown(tmp_path):
    """As in a run that release 0.1.0 made with the output mechanism."""
    dpot.run(clinics(beta=0.1, rounds=3), out=tmp_path, engine="inline")
    summary = json.loads((tmp_path / "summary.json").read_text())
    del summary["grade"]
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"waited_for": {"Ash": 1.25}}))
    page = Page(write_report(tmp_path, None)[0])
    assert page.says("No times are shown") and "waiting-table" not in page.tables
    assert "round 1" in page.logs["Ash"]
    assert not re.search(r"\d\d:\d\d|waited", "".join(page.logs.values()))


def test_a_plan_that_remembers_earlier_periods_reveals_their_epsilon_too(tmp_path):
    network = dpot.from_arrays(dpot.nodes(["S"], max=10), dpot.nodes(["A", "B"], max=10))
    rows = {"target": ["A", "B", "A"], "period": ["one", "one", "two"]}
    terms = {"mechanism": "input", "unit": "person", "target_range": (0, 9), "memory": 0.5}
    for period, epsilon in ("one", 2.0), ("two", 0.5):
        scenario = dpot.with_records(network, rows, period=period, epsilon=epsilon, **terms)
        page = reported(tmp_path / period, scenario, ledger=tmp_path / "ledger")
    assert page.says("any one person than ε = 2.5 allows")
    assert page.says("cannot be worked out, because the plan also draws on earlier periods")
