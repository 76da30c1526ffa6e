from dataclasses import replace

import pytest
from scenario_files import CLEAN, problems, write

import dpot
from dpot.checking.preparation import prepare
from dpot.results.matching import matched


@pytest.fixture
def network(tmp_path):
    scenario = dpot.load(write(tmp_path))
    return prepare(
        scenario.with_settings(mechanism="input", epsilon=1, target_range=(1, 4))
    ).network


def test_flags_are_no_mismatch_and_the_runs_range_is_kept(tmp_path, network):
    # On its own this file cannot be run: it leaves epsilon to a flag.
    toml = '[privacy]\nmechanism = "input"\ntarget_range = [0, 9]\n[solver]\neta = 2\n'
    scenario = matched(dpot.load(write(tmp_path, toml=toml)), network)
    assert scenario.settings.target_range == (1, 4)
    assert dpot.Planner(scenario).blind is not None


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        ("sources", "4200.5", "4300", "sources.csv, line 2: 'São Paulo': its max"),
        ("targets", "1200", "1100", "targets.csv, line 2: 'Zürich': its min"),
        ("targets", ",,3", ",,", "targets.csv, line 3: 'NA': it has more or fewer private"),
        ("targets", ",,3", ",,7", "targets.csv, line 3: 'NA': utility lies outside"),
        ("targets", "NA,0,,3", "NA,0,,3\nOslo,0,1,2", "targets.csv: 3 nodes, and the run had 2"),
        ("sources", "max\n", "max\nLima,0,1\n", "sources.csv: 3 nodes"),
        ("edges", "2200", "2201", "edges.csv, line 3: utility less cost is -2201"),
        ("edges", "007,NA", "007,Zürich", "edges.csv, line 4"),
        ("edges", "São Paulo,NA,2200\n", "", "edges.csv: 2 edges, and the run had 3"),
    ],
)  # fmt: skip
def test_another_network_is_refused(tmp_path, network, file, old, new, said):
    scenario = dpot.load(write(tmp_path, **{file: CLEAN[f"{file}.csv"].replace(old, new)}))
    first, second, *_ = problems(matched, scenario, network)
    assert "not the scenario of that run" in first
    assert said in second


def test_another_shape_of_utility_is_refused(tmp_path, network):
    scenario = dpot.load(tmp_path)
    scenario = replace(scenario, settings=replace(scenario.settings, target_shape="log"))
    assert "is log, and was linear" in problems(matched, scenario, network)[1]
