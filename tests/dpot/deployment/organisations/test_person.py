"""A party's own terms when ε is for one person, and its own records."""

import json

import pytest
from by_hand import pay
from scenario_files import problems

from otnode.memory.folder import read_config
from otnode.memory.store import spending_of

PERSON = 'unit = "person"\nsensitivity = 0.5\n'
OWN = ("--unit", "person", "--sensitivity", 0.5)


@pytest.mark.parametrize(
    ("settings", "flags", "problem"),
    [
        (PERSON, (), "give --unit person"),
        ("", OWN, "your --unit is person"),
        (PERSON, OWN[:2], "state your own: --sensitivity"),
        (PERSON, (*OWN[:3], 0.6), "less than your --sensitivity of 0.6"),
        (PERSON, (*OWN, "--nodes-per-person", 2), "less than your --nodes-per-person of 2"),
        (PERSON + "periods_per_person = 1", OWN, "state that with --periods-per-person"),
        (PERSON + "periods_per_person = 1", (*OWN, "--periods-per-person", 2), "less than your"),
        (PERSON, (*OWN[:3], "nan"), "above 0"),
        ("", OWN[2:], "goes with --unit person"),
    ],
)
def test_a_description_cannot_assume_less_than_the_party(parties, settings, flags, problem):
    parties.settings(settings)
    assert problem in problems(parties.join, "ashby", *flags)[0]
    assert not (parties.root / "ashby/private.json").exists()


def test_nor_can_its_column_of_sensitivities(parties):
    parties.settings(PERSON)
    (parties.public / "targets.csv").write_text(
        "name,min,max,sensitivity\nAshby,50,400,1e-9\nBirch,,300,\n"
    )
    assert "less than your --sensitivity" in problems(parties.join, "ashby", *OWN)[0]


def test_the_unit_and_each_assumption_are_stated(parties):
    parties.settings(PERSON + "nodes_per_person = 3\nperiods_per_person = 2")
    flags = "--nodes-per-person", 2, "--periods-per-person", 1, "--period", "one"
    said = " ".join(parties.join("ashby", *OWN, *flags).split())
    for words in ("value is NOT hidden", "at most 3 nodes", "at most 2 periods", "at most 0.5"):
        assert words in said
    assert "your data is not labelled" in said


def with_records(parties, more=""):
    parties.settings(f'unit = "person"\nperiods_per_person = 1\n[records]\n{more}')
    for name, table in (("ashby", "Ashby,400"), ("birch", "Birch,300")):
        parties.table(name, "person,period", "records.csv")
        parties.card(name, f"target,max\n{table}")
    parties.assemble()
    return "--unit", "person", "--periods-per-person", 1, "--period", "2021-01-11"


def test_records_stay_in_their_folder_and_are_read_anew_each_period(parties):
    flags, ashby = with_records(parties, 'columns = { person = "person" }'), parties.root / "ashby"
    rows = "Ann,2021-01-11\nAnn,2021-01-11\nBo,11.01.2021\nCy,2021-01-18\nDi,"
    parties.table("ashby", f"person,period\n{rows}", "records.csv")
    assert "rows past 1 in a period are dropped" in parties.join("ashby", *flags, "--budget", 2)
    assert json.loads((ashby / "private.json").read_text())["tallies"] == [2, 0]
    assert pay(ashby) == 2
    assert "will refuse" not in parties.start("ashby", "--period", "2021-01-18")
    assert json.loads((ashby / "private.json").read_text())["tallies"] == [1, 0]
    assert pay(ashby) == 2
    assert spending_of(ashby / "state", read_config(ashby)).spent() == 2

    parties.join("birch", *flags)  # with no rows at all
    assert pay(parties.root / "birch") == 2
    assert (
        "--rows-per-person of 2"
        in problems(parties.join, "ashby", *flags, "--rows-per-person", 2)[0]
    )
    parties.table("public", "target\nAshby", "records.csv")
    assert "no place in a public description" in problems(parties.join, "ashby", *flags)[0]


@pytest.mark.parametrize("patient", ["Ann", "Bo"])
def test_a_description_cannot_ask_for_a_person_as_a_heading(parties, patient):
    flags = with_records(parties, 'columns = { person = "Ann", period = "Ann" }')
    parties.table("ashby", f"person,period\n{patient},spring", "records.csv")
    assert problems(parties.join, "ashby", *flags)


def test_records_need_a_description_that_plans_from_them(parties):
    with_records(parties)
    parties.settings()
    assert "has no [records]" in problems(parties.join, "ashby")[0]


@pytest.mark.parametrize("row", ["P3,flu", "P3,source", "\udcd8,x"])
def test_no_row_and_no_encoding_of_the_description_makes_a_party_refuse(parties, row):
    flags = with_records(parties, 'columns = { person = "patient" }\n[files]\nencoding = "utf-16"')
    text = f"patient,kind\nP1,flu\n{row}\n".encode(errors="surrogateescape")
    (parties.root / "ashby/records.csv").write_bytes(text)
    parties.join("ashby", *flags)
    assert json.loads((parties.root / "ashby/private.json").read_text())["tallies"][0] in (1, 2)


@pytest.mark.parametrize(
    ("mapped", "heading"), [('columns = { count = "age" }', "age"), ("", "count")]
)
def test_only_the_party_can_say_that_a_row_is_many_people(parties, mapped, heading):
    flags = with_records(parties, mapped)
    parties.table("ashby", f"period,{heading}\n2021-01-11,87", "records.csv")
    assert "--count-column" in problems(parties.join, "ashby", *flags)[0]
    parties.join("ashby", *flags, "--count-column", heading)
    parties.start("ashby")
    assert json.loads((parties.root / "ashby/private.json").read_text())["tallies"] == [87, 0]


@pytest.mark.parametrize("column", ["person", "period"])
def test_another_heading_is_a_new_term(parties, column):
    flags = with_records(parties)
    parties.table("ashby", "period,ward\n2021-01-11,3", "records.csv")
    parties.join("ashby", *flags)
    parties.edit("scenario.toml", "[records]", f'[records]\ncolumns = {{ {column} = "ward" }}')
    assert "not agreed" in problems(parties.start, "ashby")[0]
