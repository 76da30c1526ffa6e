"""Parties with no common operator."""

import json
import re

import pytest
from by_hand import charges, dpot, free_addresses, otnode, pay, start, write_table
from networks import highs_plan
from scenario_files import problems

from dpot import from_arrays, nodes, open_run
from otnode.link.keys import public_key

VALUES = {"North": {"Ashby": 1, "Birch": 3}, "Ashby": 5, "Birch": 1}
TERMS = ("--epsilon", 30, "--budget", 45, "--range", 1, 5)
SETTINGS = """[privacy]
mechanism = "input"
epsilon = 30
source_range = [1, 5]
target_range = [1, 5]
levels = 5
"""


@pytest.fixture
def public(tmp_path):
    """Each party has made its folder, and the public description has been assembled."""
    folder = tmp_path / "public"
    folder.mkdir()
    (folder / "sources.csv").write_text("name,max\nNorth,5\n")
    (folder / "targets.csv").write_text("name,max\nAshby,4\nBirch,3\n")
    (folder / "edges.csv").write_text("source,target,cost\nNorth,Ashby,1\nNorth,Birch,0.5\n")
    (folder / "scenario.toml").write_text(SETTINGS)
    keys = {}
    for name in ("hub", *VALUES):
        (tmp_path / name).mkdir()
        keys[name] = public_key(tmp_path / name)
    for name, value in VALUES.items():
        (tmp_path / name / "private.json").write_text(json.dumps({"format": 1, "utility": value}))
    first, second = free_addresses(2)
    rows = [
        ["role", "name", "holds", "address", "key"],
        ["coordinator", "", "", first, keys["hub"]],
        ["source", "North", "edge", second, keys["North"]],
        ["target", "Ashby", "node", "", keys["Ashby"]],
        ["target", "Birch", "node", "", keys["Birch"]],
    ]
    write_table(folder / "parties.csv", rows)
    return folder


def join(public, name, terms=TERMS):
    return dpot("join", public, public.parent / name, *terms)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def check_code(output):
    return re.search(r"Check +([0-9a-f ]+):", output)[1]


def test_parties_reach_the_best_plan_without_sharing_a_value(public, tmp_path):
    assert otnode("key", tmp_path / "Ashby").strip() in (public / "parties.csv").read_text()
    outputs = [join(public, name) for name in VALUES] + [join(public, "hub", ())]
    assert len(set(map(check_code, outputs))) == 1
    assert "ε = 30 for each randomised copy (60 for all values together)" in outputs[0]

    statuses, errors = start([tmp_path / name for name in (*VALUES, "hub")])
    assert (statuses, errors) == ([0] * 4, "")
    whole = from_arrays(
        nodes(["North"], max=5),
        nodes(["Ashby", "Birch"], max=[4, 3], utility=[5, 1]),
        cost=[1, 0.5],
        source_utility=[1, 3],
    )
    assert open_run(tmp_path / "hub").plan == pytest.approx(highs_plan(whole), abs=1e-3)
    assert charges(tmp_path / "Ashby") == [30]
    assert "45, of which 30 is spent" in join(public, "Ashby")


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("scenario.toml", "epsilon = 30", "epsilon = 31", "more than your --epsilon of 30"),
        ("scenario.toml", '"input"\nepsilon = 30', '"output"\nbeta = 1', "ε = 200 a run"),
        ("scenario.toml", '"input"\nepsilon = 30', '"none"', "no privacy mechanism"),
        ("scenario.toml", "target_range = [1, 5]", "target_range = [1, 9]", "your --range is"),
        ("scenario.toml", "levels = 5", "levels = 5\nseed = 1", "unknown setting 'seed'"),
        ("targets.csv", "max\nAshby,4\nBirch,3", "max,epsilon\nAshby,4,40\nBirch,3,", "ε = 40"),
        ("targets.csv", "max\nAshby,4\nBirch,3", "max,utility\nAshby,4,\nBirch,3,1", "no place"),
        ("parties.csv", "Ashby,node", "Ashby,nothing", "has declared that it holds no value"),
        ("parties.csv", "Ashby,node", "Ashby,edge", "needs one number for each neighbour"),
        ("parties.csv", "Birch,node", "Birch,", "parties.csv, line 5: holds must be"),
        ("parties.csv", "Birch,node,,", "Birch,node,,x", "parties.csv, line 5: key must be"),
        ("targets.csv", "Birch,3", "Birch,3\nCedar,1", "there is no row for 'Cedar'"),
    ],
)
def test_the_assembler_cannot_change_a_partys_terms(public, file, old, new, problem):
    edit(public / file, old, new)
    assert problem in problems(join, public, "Ashby")[0]
    assert not (public.parent / "Ashby/node.json").exists()


@pytest.mark.parametrize("terms", [TERMS[2:], TERMS[:4], TERMS[:2] + TERMS[4:]])
def test_no_term_has_a_default(public, terms):
    assert "state your own terms" in problems(join, public, "Ashby", terms)[0]


def test_a_missing_private_file_is_explained(public, tmp_path):
    (private := tmp_path / "North/private.json").unlink()
    (problem,) = problems(join, public, "North")
    private.write_text(problem[problem.index("{") :].replace("VALUE", "2"))
    assert "a value for each edge" in join(public, "North")


def test_the_budget_is_the_partys_own(public):
    edit(public / "targets.csv", "max\nAshby,4\nBirch,3", "max,budget\nAshby,4,900\nBirch,3,")
    join(public, "Ashby")
    node = json.loads((public.parent / "Ashby/node.json").read_text())
    assert node["declaration"]["budget"] == 45


def test_a_swapped_key_shows(public, tmp_path):
    before = check_code(join(public, "Ashby"))
    edit(public / "parties.csv", public_key(tmp_path / "North"), public_key(tmp_path))
    assert check_code(join(public, "Ashby")) != before
    assert "does not list the key" in problems(join, public, "North")[0]


NO_PRIVACY = ("--epsilon", "inf", "--budget", "inf")


@pytest.mark.parametrize("value", [-2, 1, 2.4, 5])
@pytest.mark.parametrize(
    "settings",
    [
        SETTINGS.replace("[1, 5]", "[-2, 5]").replace("levels = 5", "levels = 2"),
        SETTINGS.replace("[1, 5]", "[-2, 5]").replace("levels = 5", "levels = 8"),
        '[privacy]\nmechanism = "none"\ntarget_range = [2, 3]\nlevels = 2',
        '[utility]\ntarget = "log"',
    ],
    ids=["two levels", "eight levels", "a range with no mechanism", "log"],
)
def test_no_description_makes_joining_depend_on_a_value(public, tmp_path, settings, value):
    (public / "scenario.toml").write_text(settings)
    (tmp_path / "Ashby/private.json").write_text(json.dumps({"format": 1, "utility": value}))
    said = join(public, "Ashby", (*TERMS[:4], "--range", -2, 5) if "30" in settings else NO_PRIVACY)
    assert pay(tmp_path / "Ashby") in (30, None)
    assert "counts as the nearest" in said or value != 2.4 or "log" in settings
    written = (path.read_text() for path in (tmp_path / "Ashby").glob("[jn]*.json"))
    assert not any("nearest" in text for text in written)


def test_every_setting_that_bears_on_privacy_is_shown(public):
    edit(public / "scenario.toml", '"input"\nepsilon = 30', '"output"\nbeta = [2, 0.5]')
    more = '[solver]\nlocal_solver = "cvxpy"\neta = 3\n[utility]\ntarget = "log"\n'
    edit(public / "scenario.toml", "levels = 5\n", f"levels = 5\n{more}")
    said = join(public, "Ashby")
    for shown in ("`output`, ε = 2.5", "β = 2, 0.5", "5 levels", "log", "solver cvxpy", "η = 3"):
        assert shown in said
