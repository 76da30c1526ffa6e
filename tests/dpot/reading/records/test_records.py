"""No row of a table of records is refused, or changes how another is read."""

import csv
import datetime
import random

import openpyxl
import pandas as pd
import pytest
from persons import clinics, counted, exact
from scenario_files import problems

import dpot
from dpot.model.periods import readings

SUM = {"statistic": "sum", "clamp": (0, 2000), "target_range": (0, 1e6)}
ROWS = [["target", "period", "value"], ["Zürich", "2021-01-11", 1.5], ["B, east", "2021-01-11", 2]]


def from_file(tmp_path, data, names=("A", "B"), **settings):
    path = tmp_path / "records.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return exact(counted(path, clinics(names), **settings))


def written(delimiter=",", ending="\n"):
    lines = []
    csv.writer(
        type("To", (), {"write": lines.append}), delimiter=delimiter, lineterminator=ending
    ).writerows(ROWS)
    return "".join(lines)


@pytest.mark.parametrize(
    "data",
    [
        written().encode(),
        written(";", "\r\n").replace("1.5", "1,5").encode("cp1252"),
        written("\t").encode("utf-16"),
        written("|", "\r").encode("utf-16-be"),
        written().encode("utf-32"),
        written().encode("utf-8-sig"),
        written().replace("ü", "u\u0308").encode(),
        ("sep=;\nCases by week\n\n" + written(";") + ";;\n\n").encode("mac_roman"),
        written().replace("2021-01-11", "11.01.2021", 1).replace("target,", " Target ,").encode(),
    ],
)
def test_every_form_of_text_file_gives_the_same(tmp_path, data):
    values, warnings = from_file(tmp_path, data, ("B, east", "Zürich"), period="2021-01-11", **SUM)
    assert (values, warnings) == (pytest.approx([2, 1.5], abs=1e-3), [])


def test_a_workbook_and_a_dataframe_with_their_own_dates_and_numbers(tmp_path):
    day = datetime.datetime(2021, 1, 11)
    rows = [["target", "period", "value"], [7, day, 1.25], ["B", day.date(), 2], ["B", None, 5]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "records.xlsx")
    for table in (tmp_path / "records.xlsx", pd.DataFrame(rows[1:], columns=rows[0])):
        values, (warning,) = exact(counted(table, clinics(("7", "B")), period="11.01.2021", **SUM))
        assert values == pytest.approx([1.25, 2], abs=1e-3)
        assert "1 row(s) are left out: they have no period" in warning


ODD_ROWS = [
    b'A,2021-01-11,"0,5"',
    b"A,2021-01-11,0,5",
    b'A,2021-01-11,"1',
    b'"A,2021-01-11,1',
    b'x",2021-01-11,1',
    b"A;2021-01-11;1",
    b"\xff\xfeA\xe9,2021-01-11,1",
    b"A,25/12/2020,1",
    b"A,12/25/2020,1",
    b"A,2021-01-11,1e999",
    b"A,2021-01-11,-inf",
    b"A,2021-01-11,nan",
    b"\0\0,\x1a",
    b"target,period,value",
    b"sep=;",
    b"A," + b"9" * 250_000,
]


@pytest.mark.parametrize("odd", ODD_ROWS, ids=lambda odd: repr(odd[:24]))
def test_an_odd_row_moves_only_its_own_node_and_only_within_the_clamp(tmp_path, odd):
    rows = ["B,2021-01-11,1.250", "Bé,11/01/2021,7", "Bé,2021-01-11,3", 'B,2021-01-11,"2,250"']
    for place in (0, 2, 4):
        lines = [b"target,period,value", *(row.encode() for row in rows)]
        lines.insert(1 + place, odd)
        names = ("A", "B", "Bé")
        values, _ = from_file(tmp_path, b"\n".join(lines), names, period="2021-01-11", **SUM)
        assert values[1:] == pytest.approx([1.25, 3], abs=1e-3)
        assert 0 <= values[0] <= 2000


def test_the_owner_is_told_of_each_kind_of_odd_row_with_its_line(tmp_path):
    rows = ["A;2021-02-01;1.250", "AA;2021-02-01;1", "A;01/02/2021;1", "B;2021-02-01;9999"]
    text = "\n".join(["target;period;value", *rows])
    values, warnings = from_file(tmp_path, text, period="2021-02-01", **SUM)
    assert values == [0, 2000]
    expected = [
        (2, "ambiguous"),
        (3, "unknown target, such as 'AA'"),
        (4, "ambiguous date"),
        (5, "clamp"),
    ]
    for warning, (line, words) in zip(warnings, expected, strict=True):
        assert warning.startswith(f"records.csv, line {line}: 1 row(s)") and words in warning
    _, warnings = from_file(tmp_path, text, period="2021-03-01", **SUM)
    assert ["no row of the period 2021-03-01" in warning for warning in warnings] == [True]


def test_a_note_over_several_lines_counts_once_and_is_warned_of(tmp_path):
    values, warnings = from_file(tmp_path, 'target,note\nA,"first\nB\nB,last"\nB,\n')
    assert values == [1, 1]
    assert "line 2: 1 row(s) open a quote" in warnings[0] and "does NOT cover" in warnings[0]


@pytest.mark.parametrize(
    ("text", "count"),
    [('A,"1,000"', 1000), ("A,1.250", 1250), ("A;1,250", 1250), ("A,1.000", 0), ("A;1,000", 0)],
)
def test_a_count_with_a_thousands_mark_is_read_or_reported(tmp_path, text, count):
    data = f"target{text[1]}count\n{text}\nB{text[1]}1"
    values, warnings = from_file(tmp_path, data, target_range=(0, 1e4))
    assert values[0] == count and ["ambiguous" in one for one in warnings] == [True] * (not count)


def test_a_period_that_is_nearly_a_date_is_reported(tmp_path):
    text = "target,period\nA,2021-01-04 09:30\nA,44200\nB,2021-01-04\nB,2021-01-11"
    values, (warning,) = from_file(tmp_path, text, period="2021-01-04")
    assert values == [0, 1] and "line 2, 3: 2 row(s)" in warning and "not a plain date" in warning


@pytest.mark.parametrize("encoding", ["utf-16", "idna", "cp1252"])
def test_no_declared_encoding_makes_a_row_an_error(tmp_path, encoding):
    dpot.save(counted({"target": []}), tmp_path)
    (tmp_path / "records.csv").write_bytes(b"target,note\nA,\nA,Jos\xe9e\nB,\n")
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write(f'[files]\nencoding = "{encoding}"\n')
    assert exact(dpot.load(tmp_path))[0][1] == 1


def test_the_owner_is_told_of_an_id_at_more_nodes_than_assumed():
    table = {"target": ["A", "B", "A", "B"], "person": ["p", "p", "p", "q"]}
    values, warnings = exact(counted(table))
    assert values == [1, 2] and "1 person id(s) are at more nodes" in warnings[0]
    assert "more nodes" not in " ".join(exact(counted(table, nodes_per_person=2))[1])


def test_columns_are_mapped_joined_counted_and_put_per_head():
    table = {
        "land": ["X", "X", "Y"],
        "town": ["a", "a", "a"],
        "count": [3, 4, 10],
        "week": [1, 1, 2],
    }
    scenario = clinics(("X, a", "Y, a"), population=[700, 100])
    columns = {"target": ["land", "town"], "period": "week"}
    values, _ = exact(counted(table, scenario, record_columns=columns, per=1000, period="1"))
    assert values == [10, 0]


def test_a_mean_for_each_edge_is_clamped_and_the_middle_where_there_are_no_rows():
    table = {"source": ["R", "R", "S"], "target": ["A", "A", "B"], "value": [4, 1e9, -3]}
    values, _ = exact(counted(table, clinics(sources="RS"), statistic="mean", clamp=(0, 10)))
    assert values == pytest.approx([7, 50, 50, 0], abs=1e-5)


def test_which_rows_of_a_person_are_dropped_follows_from_those_rows_alone():
    rng = random.Random(0)

    def rows(person, count):
        return [(rng.choice("RS"), "A", person, rng.randint(1, 9)) for _ in range(count)]

    def sums(table):
        columns = dict(
            zip(("source", "target", "person", "value"), zip(*table, strict=True), strict=True)
        )
        scenario = clinics(("A",), "RS", target_range=(0, 1e4))
        return exact(counted(columns, scenario, statistic="sum", clamp=(0, 16), rows_per_person=2))[
            0
        ]

    people = [rows(f"p{number}", rng.randint(1, 6)) for number in range(30)]
    alone = [sums(own) for own in people]
    assert all(sum(own) <= 18 for own in alone)
    everyone = [row for own in people for row in own]
    rng.shuffle(everyone)
    assert sums(everyone) == [sum(column) for column in zip(*alone, strict=True)]


@pytest.mark.parametrize(
    ("table", "settings", "cause"),
    [
        ({"target": [], "count": [], "person": []}, {}, "count cannot go with person"),
        ({"clinic": []}, {}, "no row at the top has the heading target"),
        ({"target": []}, {"statistic": "sum"}, "needs clamp"),
        ({"target": []}, {"statistic": "sum", "clamp": (0, 1)}, "no value column"),
        ({"target": []}, {"record_columns": {"person": "id"}}, "for person is not there"),
        ({"target": []}, {"per": 10}, "per needs a population"),
        ({"target": []}, {"levels": 3}, "levels cannot go"),
        ({"target": []}, {"mechanism": "output"}, 'needs mechanism = "input"'),
        ({"target": []}, {"period": "01/02/2021"}, "could be 2021-02-01 or 2021-01-02"),
    ],
)
def test_headings_and_settings_are_refused(table, settings, cause):
    assert cause in problems(exact, counted(table, **settings))[0]


def test_a_saved_scenario_keeps_its_records(tmp_path):
    table = {"who": ["A", "B", "B"], "value": [1.234, 2, 3]}
    scenario = counted(table, record_columns={"target": "who"}, **SUM)
    dpot.save(scenario, tmp_path)
    assert exact(dpot.load(tmp_path))[0] == exact(scenario)[0]


@pytest.mark.parametrize(
    "label",
    ["2021-01-11", "2021/1/11", "11.01.2021", "11.1.21", "20210111", "11 Jan 2021", "11-Jan-21",
     "January 11, 2021", "2021-01-11T00:00:00", datetime.date(2021, 1, 11)],
)  # fmt: skip
def test_one_day_is_one_period(label):
    assert readings(label) == ("2021-01-11",)


@pytest.mark.parametrize(("order", "counts"), [("day", [1, 0]), ("month", [0, 1])])
def test_the_order_of_a_date_is_a_public_setting_for_every_table(tmp_path, order, counts):
    dpot.save(counted({"target": []}), tmp_path)
    (tmp_path / "records.csv").write_text("target,period\nA,11/01/2021\n  \nB,01/11/2021\n")
    (tmp_path / "sources.csv").write_text("name,period,max\nS,11/01/2021,1\nS,01/11/2021,0\n")
    with (tmp_path / "scenario.toml").open("a") as file:
        file.write(f'[files]\ndates = "{order} first"\n')
    scenario = dpot.load(tmp_path, period="2021-01-11")
    assert (*exact(scenario), scenario.sources.maximum[0]) == (counts, [], counts[0])
