"""The scripts in scenarios/, run as from the command line."""

import csv
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from networks import assert_feasible, highs_plan, unit_values

import dpot

SCRIPTS = Path(__file__).parents[1] / "scenarios"


@pytest.fixture
def script(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(name, *flags):
        monkeypatch.setattr(sys, "argv", [name, *map(str, flags)])
        runpy.run_path(str(SCRIPTS / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_paper(script):
    lines = script("paper", "--seeds", 1, "--rounds", 10).splitlines()
    best = unit_values(dpot.paper()) @ highs_plan(dpot.paper())
    assert lines[0].startswith(f"Central planner {best:.1f}; Algorithm 1 {best:.1f}")
    noisy, quiet = lines[2].split(), lines[7].split()
    assert (noisy[:2], quiet[:2]) == (["1", "10"], ["1000", "10000"])
    assert float(noisy[-2]) < 0.9 * best < float(quiet[-2])
    assert Path("paper.png").read_bytes().startswith(b"\x89PNG")


def test_tradeoff(script):
    lines = script("tradeoff", "--instances", 2, "--epsilon", 8).splitlines()
    person, value, _, once, few, many = (float(line.split()[-1]) for line in lines[1:7])
    assert person > 0.999 > value
    assert once > 0.95 > few > many
    assert Path("tradeoff.png").read_bytes().startswith(b"\x89PNG")


def test_sparse(script):
    said = script("sparse", "--engine", "inline", "--seed", 0, "--out", "out")
    scenario, result = dpot.load("out/scenario"), dpot.open_run("out/run")
    assert_feasible(scenario, result.plan)
    assert scenario.targets.minimum.min() > 0 and scenario.settings.target_shape == "log"
    assert len(set(result.epsilon.values())) == 20 and len(result.edges) == 30
    assert "NOT private" in said


def test_vaccines_go_where_the_cases_are(script):
    said = script("vaccines", "--epsilon", 30, "--seed", 0, "--depot", 52, 9, "--depot", 49, 11)
    scenario, rows = dpot.load("runs/vaccines/scenario"), rows_of("runs/vaccines/doses.csv")
    best = np.bincount(scenario.edges.target, highs_plan(scenario))
    assert column(rows, "doses") == pytest.approx(best, abs=1)
    assert column(rows, "doses").sum() == 60_000 and "made up" in said
    # From (52, 9) to (51.2, 9.4) is 89 km south and 27.6 km east.
    assert scenario.edges.cost[0] == pytest.approx(0.05 * np.hypot(89, 27.6), rel=0.01)


def test_nothing_public_about_vaccines_follows_from_the_cases(script):
    for out, cases in (("one", (-5, "")), ("other", (900, 1))):
        Path("t.csv").write_text("name,population,cases\nA,1000,{}\nB,3000,{}\n".format(*cases))
        script("vaccines", "t.csv", "--out", out)
    assert Path("one/run/network.json").read_text() == Path("other/run/network.json").read_text()
    assert dpot.load("one/scenario").targets.utility.tolist() == [0, 500]
    assert dpot.load("other/scenario").targets.utility[0] == 1000


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,population\nA,5", "cases column"),
        ("name,population,cases\nA,5,1\nB,0,1", "t.csv, line 3"),
        ("name,population,cases\nA,5,1\nA,6,1", "line 3: 'A' repeats"),
    ],
)
def test_a_bad_table_of_regions_is_refused(script, capsys, table, words):
    Path("t.csv").write_text(table)
    with pytest.raises(SystemExit, match="2"):
        script("vaccines", "t.csv")
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "quirk"),
    [
        ("states", "like the rest: Alaska"),
        pytest.param("counties", "14 region(s) have negative cases", marks=pytest.mark.system),
    ],
)
def test_vaccines_takes_real_tables_as_they_are(script, shared_data, name, quirk):
    table = shared_data / "vaccine" / f"{name}.csv"
    assert quirk in script("vaccines", table, "--seed", 0)
    rows, people = rows_of("runs/vaccines/doses.csv"), column(rows_of(table), "population")
    doses = column(rows, "doses")
    share = doses.sum() * people / people.sum()
    assert (doses >= share / 2).all() and (doses <= 2 * share + 1).all()
    assert column(rows, "per_head") == pytest.approx(doses / people)
    assert len({row["name"] for row in rows}) == len(people)


@pytest.mark.system
def test_the_audit_of_an_own_mechanism_refutes_the_careless_one_only(script, capsys):
    said = script("own_mechanism")
    assert "author's claim" in said and "not refuted" in said
    with pytest.raises(SystemExit, match="3"):
        script("own_mechanism", "--mechanism", "careless")
    assert "REFUTED" in capsys.readouterr().out


def test_vaccines_plans_week_after_week_for_a_person_with_one_ledger(script):
    rows = ["w1,A,100000,900", "w1,B,100000,100", "w2,A,100000,-5", "w2,B,100000,700"]
    Path("t.csv").write_text("\n".join(["week,name,population,cases", *rows]))
    said = script("vaccines", "t.csv", "--unit", "person", "--supply", 1001)
    doses = [column(rows_of(f"runs/vaccines/{week}/doses.csv"), "doses") for week in ("w1", "w2")]
    assert np.array(doses).tolist() == [[750, 251], [251, 750]]
    assert "ε = 2 for one person over all runs" in said and "NOT hidden" in said
    assert "negative" in said and "--unit person" in script("vaccines", "--out", "plain")


def test_nodes_learn_from_their_deliveries(script):
    said = script("learning", "--instances", 2, "--periods", 4)
    first, *_, last = map(float, said.splitlines()[1][26:].split())
    assert abs(first) < 0.3 and last > 0.6
    assert Path("learning.png").read_bytes().startswith(b"\x89PNG")
