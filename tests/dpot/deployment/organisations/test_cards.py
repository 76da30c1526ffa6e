"""From a party's own table to its card, and from the cards to the description."""

import json

import pytest
from by_hand import dpot
from scenario_files import problems

from dpot import load
from otnode.memory.folder import read_config

SOUTH = "source,target,max,address\nSouth,,9,127.0.0.1:7002\nSouth,Ashby,,"


def private(parties, name):
    return json.loads((parties.root / name / "private.json").read_text())["utility"]


def test_a_card_is_the_same_whatever_the_private_values_and_their_order(parties):
    head = "source;target;max;utility;notes\n;Ashby;400;;"
    first = parties.card("ashby", f"{head}\nNorth;Ashby;;9;dire\nSouth;Ashby;;1,5;")
    assert parties.card("ashby", f"{head}\nSouth;Ashby;;8.25;\nNorth;Ashby;;2;calm") == first


@pytest.mark.parametrize("value", ["1,5", "1.5"])
def test_a_private_cell_does_not_settle_how_a_public_one_is_read(parties, value):
    table = f"target;max;utility\nAshby;1.250;{value}"
    assert "line 2: max" in problems(parties.card, "ashby", table)[0]


def test_the_description_follows_from_the_names_alone(parties):
    def tables():
        parties.assemble()
        return {path.name: path.read_bytes() for path in parties.public.glob("*.csv")}

    before = tables()
    (parties.public / "ashby.card").rename(parties.public / "z.card")
    rows = "North,Birch,,2.5,\nNorth,Ashby,,1,\nNorth,,500,,127.0.0.1:7001"
    parties.card("north", f"source,target,supply,cost,address\n{rows}")
    assert tables() == before


def test_odd_names_bounds_and_values_by_edge_arrive_whole(parties):
    parties.card("north", 'source,max,address\n"=1, é",1234.567,127.0.0.1:7001')
    rows = ',"=1, é",70,,,\n"=1, é","=1, é",,0.001,90,7'
    parties.card("ashby", f"source,target,demand,cost,max,utility\n{rows}")
    parties.assemble()
    scenario = load(parties.public)
    assert (scenario.sources.names, scenario.targets.names) == (("=1, é",), ("=1, é", "Birch"))
    assert (scenario.sources.maximum[0], scenario.edges.cost[0]) == (1234.567, 0.001)


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("target,utility\nAshby,1\nBirch,2", "exactly one party"),
        ("source,target,utility\nNorth,Ashby,1", "exactly one party"),
        ("target,max,utility\nAshby,4,", "line 2: utility is blank"),
        ("source,target,utility\n,Ashby,\nNorth,Ashby,1\nSouth,Ashby,", "line 4: utility is blank"),
        ("source,target,utility\n,Ashby,2\nNorth,Ashby,1", "but not both"),
        ("source,target\n,Ashby\nNorth,Birch", "line 3: every row needs 'Ashby'"),
        ("target,cost\nAshby,1", "cost belongs on an edge's row"),
        ("target,period\nAshby,2021-01-11\nAshby,11.01.2021", "line 3: a second row"),
        ("target,period\nAshby,01/02/2021", "the period can be"),
        ("target,source_utility\nAshby,1", "that source's own table"),
        ("source,max\nNorth,5", "needs an address"),
    ],
)
def test_a_bad_table(parties, table, problem):
    assert problem in problems(parties.card, "ashby", table)[0]


@pytest.mark.parametrize(
    ("name", "table", "problem"),
    [
        ("twin", "target\nAshby", "both cards of the target 'Ashby'"),
        ("ashby", "source,target\n,Ashby\nNorht,Ashby", "'Norht', which has no card"),
        ("ashby", "source,target,cost\n,Ashby,\nNorth,Ashby,3", "a different cost"),
        ("cedar", "source,target\n,Cedar\nNorth,Cedar", "other edges but not this one"),
    ],
)
def test_cards_that_clash(parties, name, table, problem):
    parties.card(name, table)
    assert problem in "\n".join(problems(parties.assemble))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"format": 1', '"format": 2'),
        ('"min"', '"utility"'),
        ("50.0", "NaN"),
        ('"Ashby"', '"\\ud800"'),
        ('"Ashby"', "7"),
        ('"node"', '"all"'),
    ],
)
def test_a_damaged_card(parties, old, new):
    parties.edit("ashby.card", old, new)
    assert "ashby.card" in problems(parties.assemble)[0]


def test_a_scenario_is_not_written_over(parties):
    (parties.public / "parties.csv").unlink()
    assert "would be lost" in problems(parties.assemble)[0]


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "problem"),
    [
        ("ashby", "targets.csv", "50,400", "50,401", "your max is 400"),
        ("birch", "targets.csv", "Birch,,", "Birch,5,", "your min is 0"),
        ("ashby", "parties.csv", "Ashby,node", "Ashby,nothing", "you hold node"),
        ("north", "parties.csv", ":7001", ":7009", "your address is"),
        ("north", "edges.csv", "2.5", "2", "for 'Birch', your cost is 2.5"),
        ("north", "edges.csv", "North,Birch,2.5", "", "lacks your edge with 'Birch'"),
    ],
)
def test_the_assembler_cannot_change_a_card(parties, name, file, old, new, problem):
    parties.edit(file, old, new)
    assert problem in problems(parties.join, name)[0]
    assert not (parties.root / name / "node.json").exists()


def test_values_by_edge_find_their_neighbours_among_namesakes(parties):
    parties.card("south", SOUTH.replace("South,", "Ashby,"))
    parties.card("ashby", "source,target,utility\nNorth,Ashby,2\n,Ashby,\nAshby,Ashby,7")
    parties.assemble()
    parties.join("ashby")
    assert private(parties, "ashby") == {"Ashby (source)": 7, "North": 2}


def test_a_neighbour_is_found_however_its_name_is_typed(parties):
    parties.card("south", SOUTH.replace("South,", "Süd depot,"))
    rows = "NORTH,Ashby,2\n,Ashby,\nSu\u0308d\u00a0depot,Ashby,7"
    parties.card("ashby", f"source,target,utility\n{rows}")
    parties.assemble()
    parties.join("ashby")
    assert private(parties, "ashby") == {"North": 2, "Süd depot": 7}


def test_one_card_serves_for_many_periods(parties):
    weeks = "North,,500,127.0.0.1:7001,2021-01-11\nNorth,,70,,18.01.2021\nNorth,Ashby,,,"
    parties.card("north", f"source,target,max,address,period\n{weeks}")
    table = "target,max,utility,period\nAshby,400,9,2021-01-11"
    card = parties.card("ashby", table)
    assert parties.card("ashby", f"{table}\nAshby,400,3,2021-01-18") == card
    parties.assemble()
    for period, supply, value in (("11.01.2021", 500, 9), ("2021-01-18", 70, 3)):
        dpot("join", parties.public, parties.root / "north", "--period", period)
        parties.join("ashby", "--period", period)
        assert read_config(parties.root / "north").node.maximum == [supply]
        assert private(parties, "ashby") == value
