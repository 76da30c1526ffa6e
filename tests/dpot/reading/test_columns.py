import numpy as np
import pytest
from scenario_files import CLEAN, assert_clean, problems, write

from dpot.reading import load

INF = np.inf


@pytest.mark.parametrize(
    ("header", "cells", "bounds"),
    [
        ("demand", "7", (7, 7)),
        ("Demand (doses)", "", (0, INF)),
        ("capacity", "7", (0, 7)),
        ("demand,max", "7,9", (7, 9)),
        ("demand,minimum", "7,2", (2, 7)),
    ],
)
def test_what_each_bound_column_means(tmp_path, header, cells, bounds):
    sources = "name,supply\nSão Paulo,8\n007,\n"
    targets = f"name,{header}\nZürich,{cells}\nNA,{cells}\n"
    scenario = load(write(tmp_path, sources=sources, targets=targets))
    assert (scenario.targets.minimum[0], scenario.targets.maximum[0]) == bounds
    assert scenario.sources.minimum.tolist() == [0, 0]
    assert scenario.sources.maximum.tolist() == [8, INF]


def with_column(table, heading):
    header, *rows = CLEAN[f"{table}.csv"].splitlines()
    return {table: "\n".join([f"{header},{heading}", *(f"{row},1" for row in rows)])}


@pytest.mark.parametrize(
    ("table", "heading", "cause"),
    [
        ("targets", "epsilom", "Did you mean 'epsilon'?"),
        ("targets", "btea", "Did you mean 'beta'?"),
        ("targets", "eps", "looks like a privacy column"),
        ("targets", "Privacy budget", "looks like a privacy column"),
        ("edges", "target_utilty", "Did you mean 'target_utility'?"),
        ("edges", "utility (target)", "looks like a privacy column"),
        ("edges", "epsilon", "give it for each node"),
        ("sources", "source_utility", "give it for each edge"),
        ("sources", "demand", "swapped"),
        ("sources", "supply", "max and supply each give the max"),
        ("sources", "MAX", "columns 3 and 4 both give max"),
        ("targets", "demand", "no bound for demand"),
    ],
)
def test_a_column_that_would_be_unsafe_to_ignore_is_refused(tmp_path, table, heading, cause):
    (found,) = problems(load, write(tmp_path, **with_column(table, heading)))
    assert found.startswith(f"{table}.csv")
    assert cause in found


@pytest.mark.parametrize("heading", ["region", "steps", "Diabetes rate", "Tibet"])
def test_an_unrelated_column_is_ignored_with_a_warning_if_it_has_numbers(tmp_path, heading):
    scenario = load(write(tmp_path, **with_column("targets", heading)))
    assert_clean(scenario)
    (note,) = scenario.notes
    assert note.startswith(f"targets.csv, line 1: the column {heading!r} has numbers")
    words = with_column("targets", heading)["targets"].replace(",1\n", ",a\n")[:-1] + "b"
    assert not load(write(tmp_path, targets=words)).notes


@pytest.mark.parametrize("heading", ["max", "limit", "Capacity (t)"])
def test_a_limit_on_a_route(tmp_path, heading):
    scenario = load(write(tmp_path, **with_column("edges", heading)))
    assert scenario.edges.maximum.tolist() == [1, 1, 1]
    assert scenario.edges.minimum is None


def test_problems_in_all_files_come_at_once(tmp_path):
    edges = "From,To,cost\n7,NA,1\n007,Zurich,?\n007,Zurich,2\n"
    targets = CLEAN["targets.csv"].replace("2.5", "about 98765")
    assert problems(load, write(tmp_path, edges=edges, targets=targets, toml="[solver]\nx=1")) == [
        "scenario.toml, line 2: unknown setting 'x'. [solver] takes rounds, eta, tolerance, "
        "local_solver, whole_units, trace_every, timeout, "
        "shortage, packs, absent",
        "targets.csv, line 2: utility is not a number. Leave a cell blank if it has no value",
        "edges.csv, line 2: the source '7' is not in sources.csv. Did you mean '007'?",
        "edges.csv, line 3: the target 'Zurich' is not in targets.csv. Did you mean 'Zürich'?",
        "edges.csv, line 3: cost is not a number. If there is no route, leave the row out",
    ]


@pytest.mark.parametrize(
    "edges", ["source,target,target_utility\n007,98765\n", "target,target_utility\nNA,98765\n"]
)
def test_a_private_value_that_slips_into_another_column_is_not_quoted(tmp_path, edges):
    assert "98765" not in "".join(problems(load, write(tmp_path, edges=edges)))


def test_a_node_called_total_stays_if_it_has_an_edge(tmp_path):
    files = {name[:-4]: text.replace("007", "Total") for name, text in CLEAN.items()}
    scenario = load(write(tmp_path, **files))
    assert scenario.sources.names[-1] == "Total"
    assert len(scenario.edges.source) == 3


@pytest.mark.parametrize("table", ["sources", "targets", "edges"])
def test_a_missing_table_is_named(tmp_path, table):
    (found,) = problems(load, write(tmp_path, **{table: None}))
    assert f"{table}.csv" in found


def test_paths_that_are_no_scenario(tmp_path):
    assert "not a scenario" in problems(load, tmp_path)[0]
    assert "Did you mean 'paper'?" in problems(load, tmp_path / "papre")[0]
    assert "Give its folder" in problems(load, write(tmp_path) / "sources.csv")[0]
