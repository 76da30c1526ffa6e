import csv

import numpy as np
import pytest
from scenario_files import problems

from dpot.reading import read_table


@pytest.fixture
def numbers(tmp_path):
    def read(cells, delimiter, **options):
        with (tmp_path / "t.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows([("id", "x"), *enumerate(cells)])
        table = read_table(tmp_path / "t.csv", text=["id"], numbers=["x"], **options)
        return table.numbers["x"].tolist()

    return read


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["1.234", "5"], [1.234, 5]),
        (",", ["1,234", "2.5"], [1234, 2.5]),
        (",", ["1,234", "2,5"], [1.234, 2.5]),
        (",", ["1,200", "500"], [1200, 500]),
        (",", ["1,234", "1,234,567", "12,34,567"], [1234, 1234567, 1234567]),
        (";", ["1.234", "2,5"], [1234, 2.5]),
        (";", ["1.234", "1.000.000"], [1234, 1e6]),
        (";", ["1.234", "0.125"], [1.234, 0.125]),
        (";", ["1,234", "1234,567"], [1.234, 1234.567]),
        (";", ["1.234,5", "1\u202f234,5", "1,5E+03"], [1234.5, 1234.5, 1500]),
        ("\t", ["1'234.5", "−3", "１２", ".5", "+7."], [1234.5, -3, 12, 0.5, 7]),
        (",", ["$1,200.50", "-$3", "inf"], [1200.5, -3, np.inf]),
    ],
)
def test_numbers_are_read_by_the_evidence_in_their_file(numbers, delimiter, cells, values):
    assert numbers(cells, delimiter) == values


@pytest.mark.parametrize(
    ("delimiter", "cell", "others"),
    [
        (";", "1.234", ["5"]),
        ("\t", "1,234", ["5"]),
        (",", "1,234", ["5"]),
        (",", "1.234", ["2,5"]),
        (";", "1,234", ["2,5", "2.5"]),
    ],
)
def test_an_ambiguous_number_is_refused_without_being_quoted(numbers, delimiter, cell, others):
    (found,) = problems(numbers, [cell, *others], delimiter)
    assert found.startswith("t.csv, line 2: x is ambiguous")
    assert "234" not in found


def test_a_declared_decimal_mark_settles_it_and_is_held_to(numbers):
    assert numbers(["1.234"], ";", decimal=",") == [1234]
    assert numbers(["1.234"], ";", decimal=".") == [1.234]
    assert "does not fit" in problems(numbers, ["1.5"], ";", decimal=",")[0]


@pytest.mark.parametrize(
    "cell", ["NaN", "n/a", "-", "1_000", "10²", "5%", "1 2", "1,23,4", "1.2.3", "0x10", "e", "1-2"]
)
def test_what_is_no_number_is_never_read_as_one(numbers, cell):
    (found,) = problems(numbers, ["1", cell], ",")
    assert found.startswith("t.csv, line 3: x is not a number")


def test_mixed_currencies_are_refused(numbers):
    assert "mixes currencies" in problems(numbers, ["$5", "5 €"], ",")[0]


def test_a_column_of_bad_cells_is_counted_not_listed(numbers):
    assert problems(numbers, ["x"] * 1000, ",")[-1].endswith("(and 975 more like it)")


def test_text_stays_text_and_blanks_are_nan(tmp_path):
    (tmp_path / "t.csv").write_text("Counties\n\nFIPS;Cases (week)\n01001;3\nNA;\nTotal;3\n")
    table = read_table(tmp_path / "t.csv", text=["fips"], numbers=["cases", "x"], optional=["x"])
    assert table.text == {"fips": ["01001", "NA"]}
    np.testing.assert_equal(table.numbers, {"cases": [3, np.nan]})
    assert table.where(1) == "t.csv, line 5"
    assert table.notes == ("t.csv, line 6: skipped as a row of totals",)


def test_a_row_named_total_stays_if_it_is_no_sum(tmp_path):
    (tmp_path / "t.csv").write_text("firm,x\nShell,3\nTotal,4\n")
    assert read_table(tmp_path / "t.csv", text=["firm"], numbers=["x"]).text["firm"][-1] == "Total"


def test_the_counties_agree_with_a_plain_reader(shared_data):
    path = shared_data / "vaccine" / "counties.csv"
    table = read_table(path, text=["fips", "name"], numbers=["lat", "cases_week"])
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
    assert table.text == {column: [row[column] for row in rows] for column in ("fips", "name")}
    assert table.numbers["lat"].tolist() == [float(row["lat"]) for row in rows]
