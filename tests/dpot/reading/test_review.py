import json

import pytest
from scenario_files import CLEAN, problems, write

from dpot.cli.scenarios.check import check
from dpot.cli.scenarios.new import new
from dpot.reading.review import review


def test_a_new_scenario_is_private_and_passes_the_check(tmp_path, capsys):
    new(tmp_path / "mine")
    check(str(tmp_path / "mine"))
    printed = capsys.readouterr()
    assert "4 target(s) with one value each" in printed.out
    assert "total ε    4 for each private value" in printed.out
    assert not printed.err
    assert "not empty" in problems(new, tmp_path / "mine")[0]


def test_the_account_shows_ignored_columns_as_plain_text(tmp_path, capsys):
    check(str(write(tmp_path, sources="name,max,[red]x\x1b[2J\nSão Paulo,2000,\n007,1,\n")))
    printed = capsys.readouterr()
    assert r"ignored columns '[red]x\x1b[2J'" in printed.out
    assert "total ε    unlimited" in printed.out
    assert "no privacy settings" in printed.err


def test_the_total_epsilon_adds_up_the_rounds(tmp_path):
    targets = "name,utility,beta\nZürich,1,\nNA,1,0.5\n"
    toml = "[privacy]\nbeta = 2\ntarget_range = [0, 1]\n[solver]\nrounds = 30"
    assert "total ε    15 to 60, by node" in review(write(tmp_path, targets=targets, toml=toml))[0]


def test_reading_and_validation_problems_come_together(tmp_path):
    edges = "source,target,source_utility\n007,NA,oops\n007,Zürich,1\n007,Bern,1\n007,Zürich,1\n"
    sources = CLEAN["sources.csv"].replace("35000", "5")
    toml = "[privacy]\nmechanism = 'none'\nsource_range = [1, 2]\n[solver]\neta = -1\nround = 5"
    found = problems(review, write(tmp_path, edges=edges, sources=sources, toml=toml))
    assert sorted(problem.partition(": ")[0] for problem in found) == [
        *(f"edges.csv, line {line}" for line in (2, 4, 5)),
        *(f"scenario.toml, line {line}" for line in (5, 6)),
        "sources.csv, line 3",
    ]


@pytest.mark.parametrize("table", ["sources", "targets", "edges"])
def test_an_unreadable_table_causes_no_false_problems(tmp_path, table):
    assert problems(review, write(tmp_path, **{table: ""})) == [f"{table}.csv: it is empty"]


def test_unreadable_settings_cause_no_false_problems(tmp_path):
    folder = write(tmp_path, targets="name,epsilon\nZürich,1\nNA,1\n", toml="[privacy")
    (found,) = problems(review, folder)
    assert found.startswith("scenario.toml, line 1: not valid TOML")


def test_the_shared_scenarios_are_accepted_or_refused_as_expected(shared_data):
    refusals = 0
    for file in sorted(shared_data.glob("*/*/expected.json")):
        expected = json.loads(file.read_text(encoding="utf-8"))
        if expected.get("refused"):
            message = "\n".join(problems(review, file.parent))
            assert all(word in message for word in expected["message_names"]), message
            refusals += 1
        else:
            review(file.parent)
    assert refusals
