"""A ledger across runs and deployments."""

import json
import shutil

import pytest
from by_hand import charges, dpot, free_addresses, ledger, otnode, pay, start, write_table
from scenario_files import problems

from dpot import from_arrays, nodes, open_run, save


class Deployment:
    """One source, and one target whose value of 1 to 5 decides whether a cost of 3 is worth it."""

    def __init__(self, tmp_path):
        self.root, self.out = tmp_path, tmp_path / "out"
        self.coordinator, self.target = self.out / "coordinator", self.out / "nodes/T"
        self.folders = [self.target, self.coordinator, self.out / "nodes/S"]

    def run(self, *, budget, value=5, most=4, **settings):
        scenario = from_arrays(
            nodes(["S"], max=10),
            nodes(["T"], max=most, utility=value, budget=budget),
            cost=3,
            target_range=(1, 5),
            levels=2,
            **settings,
        )
        shutil.rmtree(self.root / "scenario", ignore_errors=True)
        save(scenario, self.root / "scenario")
        first, second = free_addresses(2)
        rows = [["role", "name", "address"], ["coordinator", "", first], ["source", "S", second]]
        addresses = write_table(self.root / "addresses.csv", rows)
        dpot("deploy", self.root / "scenario", "--out", self.out, "--addresses", addresses)
        self.folders.append(self.folders.pop(0))  # another order each time
        statuses, self.errors = start(self.folders)
        self.result = open_run(self.coordinator)
        return set(statuses)


def test_runs_add_up_until_the_budget_refuses(tmp_path):
    deployment, terms = Deployment(tmp_path), {"budget": 5, "beta": 2, "rounds": 1}
    assert deployment.run(**terms) == deployment.run(**terms, most=3) == {0}
    assert deployment.result.summary["privacy"]["T"]["epsilon_all_runs"] == 4

    assert deployment.run(**terms) == {2}
    assert "it has spent 4 of its budget of 5" in deployment.errors
    assert deployment.result.folder.name == "003"
    assert list(deployment.result.trace()) == []
    log = [json.loads(line) for line in (deployment.target / "node.log").read_text().splitlines()]
    assert [entry["event"] for entry in log[-2:]] == ["start", "stop"]
    assert charges(deployment.target) == [2, 2]


def test_one_copy_serves_until_it_is_redrawn(tmp_path):
    # At this ε the copy is the true value, but for a chance of 1e-13.
    deployment, terms = Deployment(tmp_path), {"budget": 60, "mechanism": "input", "epsilon": 30}
    assert deployment.run(**terms) == {0}
    assert deployment.result.plan == pytest.approx([4], abs=1e-4)
    copy = ledger(deployment.target)["copy"]

    assert deployment.run(**terms, most=7, value=1) == {0}
    assert deployment.result.plan == pytest.approx([7], abs=1e-4)
    assert ledger(deployment.target)["copy"] == copy
    assert charges(deployment.target) == [30, 0]

    otnode("redraw", deployment.target)
    assert deployment.run(**terms, most=7, value=1) == {0}
    assert deployment.result.plan == pytest.approx([0], abs=1e-4)
    assert charges(deployment.target) == [30, 0, 30]


def redeploy(tmp_path, values, *flags, budget=(9, 9)):
    targets = nodes(["A", "B"], max=4, utility=values, budget=list(budget))
    terms = {"mechanism": "input", "epsilon": 1, "target_range": (1, 5)}
    shutil.rmtree(tmp_path / "scenario", ignore_errors=True)
    save(from_arrays(nodes(["S"], max=5), targets, **terms), tmp_path / "scenario")
    return dpot("deploy", tmp_path / "scenario", "--out", tmp_path / "out", *flags)


def run_costs(tmp_path):
    return [pay(tmp_path / "out/nodes" / name) for name in "AB"]


@pytest.mark.parametrize("released", [False, True], ids=["new ledger", "ledger of 0.1.0"])
def test_an_edit_is_told_to_the_operator_and_to_no_file(tmp_path, released):
    def files():
        paths = (path for path in (tmp_path / "out").rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in paths if path.name != "drawn.json"}

    redeploy(tmp_path, [2, 3])
    assert run_costs(tmp_path) == [1, 1]
    for path in tmp_path.glob("out/nodes/*/state/drawn.json") if released else ():
        path.unlink()
    before = files()
    assert "private values of B were edited" in redeploy(tmp_path, [2, 4])
    changed = [path for path, content in files().items() if before.get(path) != content]
    assert changed == [tmp_path / "out/nodes/B/private.json"]
    assert "edited" not in redeploy(tmp_path, [2, 3])


@pytest.mark.parametrize("flags", [["--redraw"], ["--period", "week 2"]])
def test_all_draw_again_whoever_edited(tmp_path, flags):
    redeploy(tmp_path, [2, 3])
    assert [run_costs(tmp_path) for _ in range(2)] == [[1, 1], [0, 0]]
    said = redeploy(tmp_path, [2, 4], *flags)
    assert "edited" not in said and "ε = 2 over all runs" in said
    assert run_costs(tmp_path) == [1, 1]


def test_nobody_redraws_unless_all_can(tmp_path):
    redeploy(tmp_path, [2, 3], budget=[9, 1])
    run_costs(tmp_path)
    found = problems(redeploy, tmp_path, [2, 4], "--redraw", budget=[9, 1])
    assert found[0].startswith("B: it keeps its copy")
    assert run_costs(tmp_path) == [0, 0]
    said = redeploy(tmp_path, [2, 4], "--period", "next", budget=[9, 1])
    assert "B will refuse a new run" in said and "A will" not in said
