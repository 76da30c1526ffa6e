import datetime
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scenario_files import CLEAN, assert_clean, problems, write

import dpot
from dpot.checking import check

SOURCES = pd.DataFrame({"name": ["São Paulo", "007"], "min": [0, 10], "max": [4200.5, 35000]})
TARGETS = pd.DataFrame(
    {"name": ["Zürich", "NA"], "min": [1200, 0], "max": [1300, None], "utility": [2.5, 3]}
)
EDGES = pd.DataFrame(
    [("São Paulo", "Zürich", 1.5), ("São Paulo", "NA", 2200), ("007", "NA", -4)],
    columns=["source", "target", "cost"],
)


@pytest.mark.parametrize(
    "nodes",
    [
        lambda table: table,
        lambda table: table.convert_dtypes(),
        lambda table: table.set_index("name"),
        lambda table: table.set_index("name", drop=False),
        lambda table: table.set_index("name").rename_axis(None),
        lambda table: table.set_index("name").rename_axis("Ort"),
        lambda table: table.set_axis([7, 3]).rename(columns=str.upper),
        lambda table: table.astype({"name": "category"}),
        lambda table: table.to_dict("list"),
    ],
)
@pytest.mark.parametrize(
    "edges",
    [
        EDGES.set_axis([9, 4, 5]).rename(columns={"cost": "Unit cost ($)"}),
        EDGES.set_index(["source", "target"])["cost"].rename_axis([None, None]),
        EDGES.pivot(index="source", columns="target").cost.loc[SOURCES.name, TARGETS.name],
    ],
)
def test_frames_give_what_their_files_give(nodes, edges):
    scenario = dpot.from_frames(nodes(SOURCES), nodes(TARGETS), edges, epsilon=2)
    assert_clean(scenario)
    assert (scenario.settings.epsilon, scenario.notes) == (2, ())


def test_files_read_by_pandas(tmp_path):
    write(tmp_path)
    tables = (pd.read_csv(tmp_path / name, dtype=str, keep_default_na=False) for name in CLEAN)
    assert_clean(dpot.from_frames(*tables))


def test_series_and_a_matrix_in_any_order():
    cost = pd.DataFrame([[3, 1], [5, 9]], index=["b", "a"], columns=["y", "x"])
    for table in (cost, cost.T):
        scenario = dpot.from_frames(pd.Series({"a": 4, "b": 4}), {"x": 3, "y": 4}, table)
        sent = dpot.run(scenario, engine="inline").to_frame().set_index(["source", "target"])
        assert sent.amount["b", "x"] == pytest.approx(3, abs=1e-3)
        assert sent.amount["a", "y"] == pytest.approx(3, abs=1e-3)


def test_a_matrix_with_its_margins_needs_no_other_table():
    table = pd.DataFrame({"x": [4, 20], "supply": [40, None]}, index=["a", "demand"])
    scenario = dpot.from_frames(None, None, table)
    assert (scenario.sources.maximum.tolist(), scenario.targets.minimum.tolist()) == ([40], [20])


def test_numbers_as_names():
    nodes = pd.DataFrame({"name": [0, 1], "max": [5, 6]})
    scenario = dpot.from_frames(nodes, nodes, pd.DataFrame([[1, 0], [0, 1]]))
    assert (scenario.sources.names, scenario.edges.cost.tolist()) == (("0", "1"), [1, 0, 0, 1])


def test_the_checks_of_files_apply_and_point_at_a_row():
    bad = EDGES.assign(cost=[1, "about 2", 3])
    assert problems(dpot.from_frames, SOURCES, TARGETS, bad)[0].startswith("edges, row 1: cost")
    (found,) = problems(dpot.from_frames, SOURCES, TARGETS, EDGES.rename(columns={"cost": "c"}))
    assert found.startswith("edges: the column 'c'")
    assert "[files]" not in found
    twice = dpot.from_frames(SOURCES, TARGETS, pd.concat([EDGES, EDGES[:1]]))
    assert problems(check, twice)[0].startswith("edges, row 3:")


@pytest.mark.parametrize("wrong", ["sources.csv", 3, [1, 2], np.ones((2, 2)), {"a": [1], "b": 2}])
def test_a_wrong_type_is_named(wrong):
    for arguments in ((wrong, TARGETS, EDGES), (SOURCES, TARGETS, wrong)):
        assert "expected a DataFrame" in problems(dpot.from_frames, *arguments)[0]


def test_periods_and_records():
    days = pd.to_datetime(["2021-01-04", "2021-01-11"])
    sources = pd.DataFrame({"name": "a", "supply": [1, 2], "period": days})
    edges = {"source": ["a"], "target": ["x"]}
    scenario = dpot.from_frames(
        sources, {"name": ["x"]}, edges, records={"target": ["x"]}, period=datetime.date(2021, 1, 4)
    )
    later = pickle.loads(pickle.dumps(scenario)).with_settings(period="11.01.2021")
    assert (scenario.sources.maximum.tolist(), later.sources.maximum.tolist()) == ([1], [2])
    assert list(later.records.rows())[-1][1] == ("x",)


def test_pandas_is_not_needed():
    code = "import sys, dpot; dpot.from_frames({'a': 1}, {'b': 1}, {'from': ['a'], 'to': ['b']})"
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'pandas' not in sys.modules"], check=True
    )
