"""Next week is one command, which asks again only if the party's terms have changed."""

import pytest
from by_hand import charges, dpot, pay
from scenario_files import problems

from otnode.memory.folder import read_config

DEPOT = "source,target,max,cost,address\nNorth,,{},,127.0.0.1:7001\nNorth,Ashby,,{},"


def test_new_values_periods_and_supplies_need_no_asking(parties):
    parties.card("north", DEPOT.format(500, 1))
    parties.assemble()
    for name in ("ashby", "north", "hub"):
        parties.join(name)
    pay(parties.root / "ashby")
    parties.table("ashby", "target,min,max,utility\nAshby,50,400,3")
    parties.card("north", DEPOT.format(80, 2))
    assert "send a new card" in problems(parties.start, "north")[-1]
    parties.assemble()
    assert "Ashby: its private values were edited" in parties.start("ashby")
    for name in ("ashby", "north", "hub"):
        said = parties.start(name, "--period", "week 2")
        assert "changed" not in said and "edited" not in said
    assert pay(parties.root / "ashby") == 2
    assert "Period   week 2" in parties.start("ashby")
    assert pay(parties.root / "ashby") == 0
    assert "everyone sees which" in parties.start("ashby", "--redraw")
    assert pay(parties.root / "ashby") == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "shown"),
    [
        ("scenario.toml", "epsilon = 2", "epsilon = 1", "ε = 1"),
        ("scenario.toml", "epsilon = 2", 'epsilon = 2\nperiod = "again"', "Period: again"),
        ("scenario.toml", "9]", '9]\n[solver]\nlocal_solver = "cvxpy"', "cvxpy"),
        ("parties.csv", ":7001", ":7009", ":7009"),
    ],
)
def test_changed_terms_are_asked_about_once(parties, file, old, new, shown):
    parties.join("ashby")
    node = parties.root / "ashby/node.json"
    before = node.read_text()
    parties.edit(file, old, new)
    for answer in (None, "n\n"):
        assert "not agreed" in problems(parties.start, "ashby", typed=answer)[0]
    assert node.read_text() == before
    assert shown in parties.start("ashby", typed="y\n").partition("\nNow")[2]
    assert node.read_text() != before
    assert "changed" not in parties.start("ashby")


def test_a_new_key_anywhere_is_asked_about(parties):
    parties.join("ashby")
    (parties.root / "birch/secret.key").unlink()
    parties.card("birch", "target,max,utility\nBirch,300,5")
    parties.assemble()
    assert "not agreed" in problems(parties.start, "ashby")[0]


def test_a_yes_cannot_pass_the_partys_own_limits(parties):
    assert "dpot join" in problems(parties.start, "ashby")[0]
    parties.join("ashby")
    (parties.root / "ashby/plan.csv").write_text("last week's")
    parties.settings(epsilon=3)
    assert "your --epsilon of 2" in problems(parties.start, "ashby", typed="y\n")[0]
    assert not (parties.root / "ashby/plan.csv").exists()


def test_no_privacy_is_remembered_as_that(parties):
    (parties.public / "scenario.toml").write_text("")
    dpot("join", parties.public, parties.root / "ashby", "--epsilon", "inf", "--budget", "inf")
    parties.start("ashby")
    assert read_config(parties.root / "ashby").node.budget == [float("inf")]


def test_a_redraw_that_the_budget_cannot_pay_for_keeps_the_copy(parties):
    parties.join("ashby", "--budget", 3)
    pay(parties.root / "ashby")
    assert "keeps its copy" in problems(parties.start, "ashby", "--redraw")[0]
    pay(parties.root / "ashby")
    assert charges(parties.root / "ashby") == [2, 0]
