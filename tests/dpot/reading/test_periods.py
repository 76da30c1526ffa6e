import datetime
import pickle

import numpy as np
import openpyxl
import pytest
from scenario_files import CLEAN, assert_clean, problems, write

from dpot.checking import check
from dpot.reading import load

WEEKS = (
    "name,min,max,Period\nSão Paulo,0,junk,2021-01-04\nSão Paulo,0,4200.5,11.01.2021\n"
    "São Paulo,0,7,18 Jan 2021\n007,10,35000,\n"
)


def test_a_period_picks_its_rows_and_those_with_a_blank(tmp_path):
    write(tmp_path, sources=WEEKS, toml='[privacy]\nperiod = "2021-01-18"')
    assert load(tmp_path).sources.maximum.tolist() == [7, 35000]
    scenario = load(tmp_path, period="2021-01-11")
    assert_clean(scenario)
    assert scenario.settings.period == "2021-01-11"
    assert (scenario.sources.dated.tolist(), scenario.targets.dated) == ([True, False], None)
    assert scenario.sources.origin.of(0) == "sources.csv, line 3"


def test_another_period_is_read_again_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, sources=WEEKS.replace("junk", "1")))
    scenario = pickle.loads(pickle.dumps(load("."))).with_settings(epsilon=3)
    monkeypatch.chdir("..")
    assert "--period" in "".join(problems(check, scenario))
    later = scenario.with_settings(period="2021-01-11")
    assert_clean(later)
    assert (later.settings.epsilon, later.notes) == (3, ())


@pytest.mark.parametrize(
    ("label", "period", "cause"),
    [
        ("01/02/2021", "2021-02-01", "sources.csv, line 3: the period '01/02/2021' could be"),
        ("2021-02-01", "01/02/2021", "the period '01/02/2021' could be"),
        ("01/02/2021", "2021-03-01", "sources.csv: no row has the period '2021-03-01'. It has"),
    ],
)
def test_a_period_that_is_in_doubt_or_absent(tmp_path, label, period, cause):
    write(tmp_path, sources=WEEKS.replace("11.01.2021", label))
    assert problems(load, tmp_path, period=period)[0].startswith(cause)


def test_a_workbooks_dates_under_another_heading(tmp_path):
    write(tmp_path, edges=None, toml='[files]\nedges.period = "Week"')
    book = openpyxl.Workbook()
    book.active.append(["Week", "source", "target", "cost"])
    for day in (datetime.date(2021, 1, 4), datetime.datetime(2021, 1, 11)):
        for row in CLEAN["edges.csv"].splitlines()[1:]:
            book.active.append([day, *row.split(",")])
    book.save(tmp_path / "edges.xlsx")
    scenario = load(tmp_path, period="2021-01-11")
    assert_clean(scenario)
    assert scenario.edges.dated.all()


def test_the_optional_columns_have_no_say_in_how_the_others_are_read(tmp_path):
    targets = (
        "name;min;max;utility;Population;lat;Lon;weight\n"
        "Zürich;1.200;1300;2,5;1,234,567;47.376;8,541;2\nNA;0;;3;9;-1.5;;\n;;;;1,234,576;;;\n"
    )
    scenario = load(write(tmp_path, targets=targets))
    assert_clean(scenario)
    read = scenario.targets
    found = [read.population, read.latitude, read.longitude, read.weight]
    np.testing.assert_equal(found, [[1234567, 9], [47.376, -1.5], [8.541, np.nan], [2, np.nan]])


@pytest.mark.parametrize(
    ("table", "column", "toml"),
    [
        ("targets", "population", "[records]\nper = 100"),
        ("targets", "latitude", None),
        ("targets", "weight", "[utility]\nfairness = 1"),
        ("sources", "pack", "[solver]\npacks = true"),
        ("targets", "sensitivity", '[privacy]\nunit = "person"'),
    ],
)
def test_junk_stops_a_run_only_if_its_column_is_used(tmp_path, table, column, toml):
    header, first, second = CLEAN[f"{table}.csv"].splitlines()
    files = {table: f"{header},{column}\n{first},n/a\n{second},5\n"}
    scenario = load(write(tmp_path, **files))
    assert_clean(scenario)
    assert np.isfinite(getattr(getattr(scenario, table), column)).tolist() == [False, True]
    assert scenario.notes[0].startswith(f"{table}.csv, line 2: {column}")
    if toml:
        found = problems(load, write(tmp_path, **files, toml=toml))
        assert found[0].startswith(f"{table}.csv, line 2: {column} is not a number")


def test_a_misspelt_sensitivity_is_not_passed_over(tmp_path):
    targets = "name,utility,sensitivty\nZürich,1,2\nNA,1,2\n"
    found = problems(load, write(tmp_path, targets=targets, toml='[privacy]\nunit = "person"'))
    assert "If it is the sensitivity" in found[0]
