import csv
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scenario_files import problems

from dpot.model.arrays import from_arrays, nodes
from dpot.model.builtin import paper
from dpot.reading import load
from dpot.reading.frames import from_frames
from dpot.reading.writing import save
from otnode.model.side import CustomUtility

AWKWARD = ["007", "7", "NA", "São Paulo/SP", "../x", "=1+1", "'=1+1", "-", "a,b", 'say "a"', "name"]
NAMES = st.lists(
    st.text(",;\t\r\n \"'=#\0\xa0aé1", max_size=5).map(lambda text: text[:2] + "x" + text[2:])
    | st.sampled_from([*AWKWARD, "Total", "source", "target", "supply", "sep=;", "```"]),
    min_size=1,
    max_size=4,
    unique=True,
)


def assert_same(read, written):
    for table in ("sources", "targets", "edges"):
        for column in fields(getattr(written, table)):
            if column.name != "origin":
                pair = (getattr(getattr(one, table), column.name) for one in (read, written))
                np.testing.assert_equal(*pair)
    assert read.settings == written.settings


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(NAMES, NAMES, st.floats(allow_nan=False), st.floats())
@example(AWKWARD, ["Total"], 1.234, 5e-324)
def test_any_names_and_numbers_come_back(tmp_path_factory, sources, targets, public, private):
    scenario = from_arrays(
        nodes(sources, min=public, budget=public),
        nodes(targets, max=public, utility=private, epsilon=private),
        edges=[(0, 0), (len(sources) - 1, 0)],
        cost=[public, 0],
        source_utility=[np.nan, private],
    )
    folder = tmp_path_factory.mktemp("saved")
    save(scenario, folder)
    assert_same(load(folder), scenario)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"target_range": (0, 1e-7)},
        {"epsilon": np.float64(0.1), "levels": np.int64(3), "source_shape": "log"},
        {"mechanism": "none", "whole_units": True, "local_solver": "cvxpy", "timeout": 2.5},
        {"mechanism": "output", "beta": (1, 0.5), "tolerance": 1e-9, "trace_every": 4},
    ],
)
def test_settings_and_a_nodes_own_betas_come_back(tmp_path, given):
    sources = nodes(["a", "b", "c"], beta=[(1.234, 2), None, 0.125])
    scenario = from_arrays(sources, nodes(["t"]), **given)
    save(scenario, tmp_path)
    assert_same(load(tmp_path), scenario)
    assert (tmp_path / "scenario.toml").read_text().startswith("format = 1\n")


def test_no_name_is_written_as_a_formula(tmp_path):
    save(from_arrays(nodes(["=1+1", "@a"]), nodes(["-x", "+y"])), tmp_path)
    cells = [
        c for f in tmp_path.glob("*.csv") for row in csv.reader(f.read_text().split()) for c in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "edges.csv").write_text("mine")
    assert "not empty" in problems(save, paper(), tmp_path)[0]
    assert "cannot be written" in problems(save, paper(), tmp_path / "edges.csv")[0]
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_what_would_not_read_back_is_refused_before_anything_is_written(tmp_path):
    scenario = from_arrays(
        nodes(["a", "a"]), nodes(["t"], max=np.nan), target_shape=CustomUtility("m:f")
    )
    assert len(problems(save, scenario, tmp_path / "new")) == 3
    assert not (tmp_path / "new").exists()


def test_the_newer_columns_and_settings_come_back_as_format_2(tmp_path):
    scenario = from_arrays(
        nodes(["a"], pack=975, latitude=-1.234, longitude=5),
        nodes(["x", "y"], weight=[1.234, np.nan], population=[1e6, 12], sensitivity=0.5),
        min=[0, 1],
        max=[3, np.inf],
        fairness=2,
        title='Doses "für" 💉',
        amount_unit="Doses",
        period="Week 3",
    )
    save(scenario, tmp_path)
    assert_same(load(tmp_path), scenario)
    assert (tmp_path / "scenario.toml").read_text("utf-8").startswith("format = 2\n")


def test_records_and_a_periods_rows_come_back(tmp_path):
    records = {"Clinic": ["=x", "=x"], "value": [1.234, -2]}
    scenario = from_frames(
        {"name": ["a", "a"], "supply": [1, 2], "period": ["w1", "w2"]},
        {"name": ["=x"]},
        {"source": ["a"], "target": ["=x"]},
        records=records,
        period="w2",
        record_columns={"target": "Clinic"},
    )
    save(scenario, tmp_path)
    read = load(tmp_path)
    assert_same(read, scenario)
    rows = [list(cells) for _, cells in read.records.rows()]
    assert rows == [["Clinic", "value"], ["'=x", "1.2340"], ["'=x", "-2"]]
