"""Real processes of release 0.1.0, in one run with this release's."""

import csv
import io
import json
import os
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest
from by_hand import dpot, free_addresses, write_table

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[2]
RELEASE = "98cb0cd"
NAMES = ("coordinator", "north", "south", "ash", "birch")


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    command = ["git", "-C", ROOT, "archive", "--format=zip", RELEASE, "otnode", "coordinator"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the history of this copy lacks release 0.1.0")
    folder = tmp_path_factory.mktemp("released")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def deployed(folder, *flags):
    """The best plan sends 4 from north to ash, and 5 from south to birch."""
    scenario, site = folder / "scenario", folder / "site"
    scenario.mkdir(parents=True)
    write_table(scenario / "sources.csv", [["name", "max"], ["north", 4], ["south", 5]])
    write_table(scenario / "targets.csv", [["name", "max"], ["ash", 4], ["birch", 5]])
    edges = [["north", "ash", 5], ["north", "birch", 1], ["south", "ash", 2], ["south", "birch", 4]]
    write_table(scenario / "edges.csv", [["source", "target", "target_utility"], *edges])
    (scenario / "scenario.toml").write_text('[privacy]\nmechanism = "none"\ntarget_range = [1, 5]')
    rows = zip(("coordinator", "source", "source"), NAMES, free_addresses(3), strict=False)
    addresses = write_table(folder / "addresses.csv", [["role", "name", "address"], *rows])
    dpot("deploy", scenario, "--out", site, "--addresses", addresses, *flags)
    return {name: site / "nodes" / name for name in NAMES[1:]} | {NAMES[0]: site / NAMES[0]}


def run(folders, released, old):
    """Each party's exit status, and all their errors."""
    with ExitStack() as stack:
        started = []
        for name in NAMES:
            program, source = (
                name if name == NAMES[0] else "otnode",
                released if name in old else ROOT,
            )
            process = subprocess.Popen(
                [sys.executable, "-m", program, folders[name], "--quiet"],
                cwd=source,
                env=os.environ | {"PYTHONPATH": str(source)},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            started.append(stack.enter_context(process))
            stack.callback(process.kill)
        errors = [process.communicate(timeout=120)[1] for process in started]
        return [process.returncode for process in started], errors


def amounts(path):
    with path.open() as file:
        return [float(row["amount"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize("old", [("north", "ash"), ("coordinator",), ("coordinator", "ash")])
@pytest.mark.parametrize(
    "flags", [(), ("--mechanism", "output", "--beta", "1e6", "--rounds", "30")]
)
def test_a_run_that_uses_nothing_new_may_mix_releases(tmp_path, released, old, flags):
    folders = deployed(tmp_path, *flags)
    statuses, errors = run(folders, released, old)
    assert statuses == [0] * 5, errors
    (plan,) = folders["coordinator"].glob("runs/*/plan.csv")
    assert amounts(plan) == pytest.approx([4, 0, 0, 5], abs=1e-3)
    for name in NAMES[1:]:
        assert (folders[name] / "plan.csv").exists() == {name, "coordinator"}.isdisjoint(old)
        assert '"dropped"' not in (folders[name] / "node.log").read_text()


def test_a_released_node_is_told_to_upgrade_for_a_run_that_drops_nodes(tmp_path, released):
    folders = deployed(tmp_path, "--absent", "drop", "--timeout", "15")
    config = json.loads((folders["ash"] / "node.json").read_text())
    (folders["ash"] / "node.json").write_text(json.dumps(config | {"format": 1}))
    statuses, errors = run(folders, released, ["ash"])
    assert (statuses[0], statuses[3]) == (2, 2)
    assert "ash must upgrade" in errors[0]
    assert "ash must upgrade" in errors[3]


def test_a_released_coordinator_is_told_to_upgrade_for_a_nodes_new_terms(tmp_path, released):
    folders = deployed(tmp_path, "--timeout", "15")
    config = json.loads((folders["ash"] / "node.json").read_text())
    config["declaration"] |= {"route_min": [0, 0], "route_max": [1, None]}
    (folders["ash"] / "node.json").write_text(json.dumps(config | {"format": 2}))
    statuses, errors = run(folders, released, ["coordinator"])
    assert (statuses[0], statuses[3]) == (2, 2)
    assert "The coordinator must upgrade" in errors[0]
    assert not list(folders["coordinator"].glob("runs/*/plan.csv"))
