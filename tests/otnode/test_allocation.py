import csv
from dataclasses import replace

import numpy as np
import pytest
from by_hand import dpot

from dpot import from_arrays, nodes, save
from otnode.allocation import deliver
from otnode.memory.folder import read_config
from otnode.model.errors import RunError
from otnode.model.side import Routes
from otnode.process import serve


@pytest.fixture
def home(tmp_path):
    """Of a target that shares its name with a source."""
    sources, targets = nodes(["=A", "B\x1b"], max=9), nodes(["=A"], min=2, max=5)
    save(from_arrays(sources, targets, utility=1), tmp_path / "scenario")
    dpot("deploy", tmp_path / "scenario", "--out", tmp_path / "site")
    return next(tmp_path.glob("site/nodes/A-target*"))


def test_a_node_writes_and_prints_its_own_edges(home, capsys):
    config = read_config(home)
    deliver(home, config, config.node, np.array([0, 2.5]), False)
    with (home / "plan.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows == [["source", "target", "amount"], ["'=A", "'=A", "0"], ["B\x1b", "'=A", "2.5"]]
    assert capsys.readouterr().out.splitlines() == [
        f"=A receives 2.5 in all: {home / 'plan.csv'}",
        "    0 from =A",
        "  2.5 from B\\x1b",
    ]


@pytest.mark.parametrize("plan", [[1, 0.99], [3, 2.01], [4, -1], [np.nan, 3], [3], [0, 4.5]])
def test_a_plan_that_breaks_its_bounds_is_not_accepted(home, plan):
    config = read_config(home)
    node = replace(config.node, routes=Routes(np.zeros(2), np.array([np.inf, 4])))
    with pytest.raises(RunError, match="does not accept the plan"):
        deliver(home, replace(config, node=node), node, np.array(plan, dtype=float), False)
    assert not (home / "plan.csv").exists()


def test_a_lowered_minimum_is_said(home, capsys):
    config = read_config(home)
    deliver(home, config, replace(config.node, minimum=np.ones(1)), np.array([1.0, 0]), "brief")
    assert capsys.readouterr().out == "=A receives 1 in all, which is short of its minimum of 2\n"


def test_a_failed_start_leaves_no_plan_that_could_pass_for_its_own(home):
    (home / "plan.csv").write_text("last week's")
    (home / "private.json").write_text("{")
    assert serve(home, echo=False).exit_status == 2
    assert not (home / "plan.csv").exists()
    assert (home / "earlier-plan.csv").read_text() == "last week's"
    assert "private.json" in dpot("logs", home)
