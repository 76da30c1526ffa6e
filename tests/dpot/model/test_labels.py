"""Labelled values go by their labels, and plain ones by position."""

import numpy as np
import pandas as pd
import pytest
from scenario_files import problems

from dpot import from_arrays, nodes

SOURCES, TARGETS = nodes(["a", "b"]), nodes(["x", "y", "z"])
COST = pd.DataFrame([[1, 2, 3], [4, 5, 6]], index=["a", "b"], columns=["x", "y", "z"])
SHUFFLED = COST.loc[["b", "a"], ["z", "x", "y"]]


@pytest.mark.parametrize(
    "cost",
    [
        SHUFFLED,
        SHUFFLED.T,
        SHUFFLED.stack(),
        SHUFFLED.stack().to_dict(),
        COST[["z", "y", "x"]].reset_index(drop=True),
        pd.DataFrame(COST.to_numpy()),
    ],
)
def test_a_matrix_in_any_order(cost):
    assert from_arrays(SOURCES, TARGETS, cost=cost).edges.cost.tolist() == [1, 2, 3, 4, 5, 6]


def test_values_for_some_edges_or_for_one_side():
    ends = [(1, 2), (0, 1)]
    for cost in (SHUFFLED, {("a", "y"): 2, ("b", "z"): 6}, pd.Series([6, 2], index=[8, 3])):
        assert from_arrays(SOURCES, TARGETS, edges=ends, cost=cost).edges.cost.tolist() == [6, 2]
    edges = from_arrays(SOURCES, TARGETS, cost=SHUFFLED["x"], max=SHUFFLED.loc["a"]).edges
    assert (edges.cost.tolist(), edges.maximum.tolist()) == ([1, 1, 1, 4, 4, 4], [1, 2, 3] * 2)


@pytest.mark.parametrize(
    ("cost", "cause"),
    [
        (COST.rename(columns={"x": "X"}), "nothing is labelled 'x'"),
        (COST.assign(supply=9), "name no node"),
        (COST.set_axis(["a", "a"]), "used twice"),
    ],
)
def test_labels_that_do_not_match_are_refused(cost, cause):
    assert cause in problems(from_arrays, SOURCES, TARGETS, cost=cost)[0]


def test_a_nodes_columns():
    table = pd.DataFrame({"name": ["a", "b", "c"], "max": [1, 2, 3]}, index=[5, 9, 2])
    turned = table[::-1]
    for names, top in [
        (table.name, turned["max"]),
        (list(table.name), table["max"]),
        (table.name, turned.set_index("name")["max"]),
        (["a", "b", "c"], {"c": 3, "a": 1, "b": 2}),
    ]:
        built = nodes(names, max=top, beta=top)
        assert (built.maximum.tolist(), built.beta) == ([1, 2, 3], (1, 2, 3))
    assert nodes([2, 1], max=pd.Series({1: 10, 2: 20})).maximum.tolist() == [20, 10]
    assert nodes([1, 2], max=pd.Series([10, 20])).maximum.tolist() == [10, 20]
    assert "positions or" in problems(nodes, [1, 0], max=pd.Series([10, 20]))[0]


@pytest.mark.parametrize("names", [COST, 3, None, np.ones((2, 2)), COST["x"], {"a": 1}, [0.5, 0.5]])
def test_what_is_no_list_of_names(names):
    assert "expected a list of names" in problems(nodes, names)[0]


def test_names_may_be_letters_keys_or_positions():
    assert nodes("xy").names == nodes({"x": 1, "y": 2}, max=3).names == ("x", "y")
    assert nodes([0.5, 1.5], max=1).names == ("0.5", "1.5")


def test_plain_supplies_and_demands():
    scenario = from_arrays(np.array([4, 5]), [1, 2, 3], cost=COST.to_numpy())
    sources, targets = scenario.sources, scenario.targets
    assert (sources.names, targets.names) == (("S1", "S2"), ("T1", "T2", "T3"))
    assert (sources.minimum.tolist(), sources.maximum.tolist()) == ([0, 0], [4, 5])
    assert targets.minimum.tolist() == targets.maximum.tolist() == [1, 2, 3]
    named = from_arrays(pd.Series({"b": 5, "a": 4}), [1, 2, 3], cost=COST)
    assert (named.sources.names, named.targets.names) == (("b", "a"), ("x", "y", "z"))
    assert named.edges.cost.tolist() == [4, 5, 6, 1, 2, 3]


@pytest.mark.parametrize("side", [COST, ["a", "b"], "sources.csv", None, 3, [[1, 2]]])
def test_what_is_no_side(side):
    assert "sources: expected dpot.nodes" in problems(from_arrays, side, TARGETS)[0]
