"""Periods, units and redraws in a local run's ledger, seen from outside."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from persons import clinics, copies, counted

import dpot

pytestmark = pytest.mark.filterwarnings("ignore:.*(period|no row)")
WEEKS = {"target": ["A"] * 90, "period": ["w1"] * 20 + ["w2"] * 30 + ["w3"] * 40}
FINE = {"statistic": "sum", "clamp": (0, 1)}
"""A sum is released on a fine grid, so two draws are never equal."""


def weeks(scenario=None, **settings):
    return counted(WEEKS | {"value": [1] * 90}, scenario, **FINE | settings)


def valued(value=3.0, **settings):
    return dpot.from_arrays(
        dpot.nodes(["R", "S"], max=10),
        dpot.nodes(["A"], max=1e4, budget=settings.pop("budget", np.inf)),
        target_utility=[[value], [5]],
        **{"mechanism": "input", "epsilon": 1, "target_range": (0, 10), "eta": 1.0, "rounds": 1}
        | settings,
    )


@pytest.fixture
def run(tmp_path):
    def run(scenario, **options):
        sent, result = copies(scenario, ledger=tmp_path / "ledger", **options)
        run.summary = result.summary
        return sent[0], result.summary["privacy"]["A"]["epsilon_all_runs"]

    run.stored = lambda: json.loads(
        next(tmp_path.glob("ledger/targets/A*/ledger.json")).read_text()
    )
    return run


@pytest.mark.parametrize("engine", ["inline", "simulated", "processes"])
def test_a_period_is_released_once_on_every_engine(run, engine):
    first = run(weeks(), period="w1")
    assert run(weeks(), period="W1", engine=engine) == first
    second, total = run(weeks(), period="w2", engine=engine)
    assert (first[1], total) == (1, 2) and second == pytest.approx(30, abs=20)
    assert "ε = 2 for one person over all runs (1 for this one)" in run.summary["meaning"]
    assert (run.summary["unit"], run.summary["period"], run.stored()["format"]) == (
        "person",
        "w2",
        2,
    )


def test_only_the_dearest_labelled_periods_count(run):
    scenario = weeks(periods_per_person=2)
    totals = [
        run(scenario, period=f"w{at}", epsilon=e)[1] for at, e in enumerate([0.25, 1, 0.5], 1)
    ]
    assert totals == [0.25, 1.25, 1.5]
    assert run(scenario, period="w1", epsilon=0.25, redraw=True)[1] == 1.75


def test_new_labels_on_unlabelled_data_always_add_and_draw_afresh(run):
    scenario = counted({"target": ["A"] * 50, "value": [1] * 50}, periods_per_person=1, **FINE)
    sent, totals = zip(*(run(scenario, period=label) for label in "abc"), strict=True)
    assert totals == (1, 2, 3) and len(set(sent)) == 3


def test_a_blank_period_in_a_table_is_no_label(run, tmp_path):
    dpot.save(clinics(sensitivity=1, periods_per_person=1), folder := tmp_path / "scenario")
    (folder / "targets.csv").write_text("name,period,max,utility\nA,,99,5\nB,a,99,5\nB,b,99,6\n")
    for period in "ab":
        run(dpot.load(folder, period=period))
    assert [run.summary["privacy"][name]["epsilon_all_runs"] for name in "AB"] == [2, 1]


def test_each_unit_has_its_own_total(run):
    assert [run(valued(), period=label)[1] for label in "ab"] == [1, 2]
    person = valued(unit="person", sensitivity=0.1, epsilon=0.5)
    assert run(person, period="a")[1] == 2 * 2 + 0.5  # a value's release costs both edges' ε
    assert run(valued(), period="a")[1] is None
    assert "NOT private" in run.summary["meaning"] and not run.summary["private"]


def test_a_looser_limit_on_nodes_counts_for_earlier_releases_too(run):
    run(weeks(), period="w1")
    assert run(weeks(nodes_per_person=3), period="w2")[1] == 4


@pytest.mark.parametrize("earlier", [{"mechanism": "none"}, {"seed": 1, "period": "a"}])
def test_the_words_follow_an_earlier_run_that_was_not_private(run, earlier):
    run(valued(), **earlier)
    assert run.stored()["charges"][0]["unit"] == "value"
    run(valued())
    assert run.summary["grade"] == "none" and "73.2" not in run.summary["meaning"]


def test_a_spent_budget_refuses_a_period_and_a_redraw_but_keeps_the_release(run):
    scenario = weeks(clinics(budget=[2, 5]))
    sent, _ = run(scenario, period="w1")
    run(scenario, period="w2")
    before = run.stored()
    for options in ({"period": "w3"}, {"period": "w1", "redraw": True}):
        with pytest.raises(dpot.InputError, match=r"A: .* spent 2 of its budget of 2"):
            run(scenario, **options)
    assert run.stored() == before
    assert run(scenario, period="w1") == (sent, 2)


def test_other_terms_cannot_use_a_release(run):
    run(weeks(), period="w1")
    for change in ({"epsilon": 2}, {"rows_per_person": 2}, {"seed": 1}):
        with pytest.raises(dpot.InputError, match="redraw"):
            run(weeks(), period="w1", **change)


def test_an_edit_is_told_to_the_owner_and_to_no_file_of_the_run(run, tmp_path):
    sent, _ = run(valued(1, epsilon=40))
    with pytest.warns(UserWarning, match="values of A were edited"):
        assert run(valued(9, epsilon=40), out=tmp_path / "run") == (sent, 40)
    assert not [path for path in tmp_path.glob("run/**/*.*") if b"edited" in path.read_bytes()]
    assert run.stored()["format"] == 1
    with warnings.catch_warnings(action="error"):
        assert run(valued(9, epsilon=40), redraw=True) == (pytest.approx(9, abs=0.01), 80)


def test_memory_and_exploring_read_the_ledger_and_cost_nothing(run):
    scenario = weeks(epsilon=1e6)
    for period in ("w1", "w2"):
        run(scenario, period=period)
    sent, total = run(scenario, period="w3", memory=0.5)
    assert (sent, total) == (pytest.approx((40 + 15 + 5) / 1.75), 3e6)
    assert run(scenario, period="w2", memory=1) == (pytest.approx(25), 3e6)


def test_a_mean_with_no_rows_is_the_prior_and_exploring_adds_its_deviation(run):
    scenario = counted({"target": [], "value": []}, statistic="mean", clamp=(0, 100), epsilon=1e9)
    assert run(scenario)[0] == 50
    assert run(scenario, explore=1)[0] == pytest.approx(50 + 100 / 12**0.5)


def test_a_run_is_not_resumed_on_edited_values_or_paid_for_twice(tmp_path):
    terms = {"mechanism": "output", "rounds": 3, "out": tmp_path / "run", "engine": "simulated"}
    ledger = {"ledger": tmp_path / "ledger"}

    def interrupt(round):
        if round.round == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dpot.run(valued(), on_round=interrupt, **terms, **ledger)
    with pytest.raises(dpot.InputError, match="values of A were edited"):
        dpot.run(valued(4), resume=True, **terms, **ledger)
    with pytest.raises(dpot.InputError, match="began with --ledger"):
        dpot.run(valued(), resume=True, **terms)
    result = dpot.run(valued(), resume=True, **terms, **ledger)
    assert result.summary["privacy"]["A"]["epsilon_all_runs"] == pytest.approx(1)


@pytest.mark.parametrize("loosened", [{}, {"periods_per_person": 3}])
def test_a_free_run_states_the_total_under_its_own_looser_limit(run, loosened):
    for period in ("w1", "w2", "w3"):
        assert run(weeks(periods_per_person=1), period=period)[1] == 1
    assert run(weeks(**loosened), period="w3")[1] == 3
    assert run(weeks(periods_per_person=1), period="w3")[1] == 3


def test_a_larger_sensitivity_counts_for_earlier_releases_of_the_same_data(run):
    run(valued(unit="person", sensitivity=0.01, epsilon=0.5), period="a")
    assert run(valued(unit="person", sensitivity=1, epsilon=0.5), period="b")[1] == 50.5


def test_periods_from_another_column_of_the_same_rows_add(run):
    table = {"target": ["A"], "week": ["w1"], "month": ["m1"]}
    for column, period, total in (("week", "w1", 1), ("month", "m1", 2)):
        scenario = counted(table, periods_per_person=1, record_columns={"period": column})
        assert run(scenario, period=period)[1] == total


@pytest.mark.filterwarnings("ignore:.*all blank")
def test_a_node_that_holds_nothing_today_keeps_its_past(run):
    run(valued(), mechanism="none")
    scenario = valued(source_range=(0, 10))
    blank = np.full(2, np.nan)
    edges = replace(scenario.edges, target_utility=blank, source_utility=np.ones(2))
    assert run(replace(scenario, edges=edges))[1] is None
