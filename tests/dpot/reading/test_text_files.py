import unicodedata

import pytest
from scenario_files import CLEAN, assert_clean, problems, write

from dpot.model import limits
from dpot.reading import load


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def each_cell(change, delimiter=","):
    return each_line(lambda line: delimiter.join(map(change, line.split(","))))


FORMS = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title rows": lambda text: "Plan, week 3\nName,Q3 export\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n \n,,\n"),
    "capitals": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "padding": each_cell(lambda cell: f" {cell}\xa0"),
    "padded quotes": each_cell(lambda cell: f' "{cell}" '),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra columns": each_line(lambda line: f"id,{line},remark,"),
    "fence": lambda text: f"```csv\n{text}```\n",
    "totals": lambda text: text + "Total,,99\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_same_scenario(tmp_path, form):
    files = {name.removesuffix(".csv"): FORMS[form](text) for name, text in CLEAN.items()}
    assert_clean(load(write(tmp_path, **files)))


def test_edges_find_names_that_look_the_same(tmp_path):
    edges = unicodedata.normalize("NFD", CLEAN["edges.csv"]).replace(" ", "\xa0")
    assert_clean(load(write(tmp_path, edges=edges)))


def one_source(name, encoding, edges_encoding=None):
    edges = f"source,target\n{name},NA\n".encode(edges_encoding or encoding)
    return {"sources": f"name,max\n{name},1\n".encode(encoding), "edges": edges}


@pytest.mark.parametrize(
    ("name", "page"), [("São Paulo", "cp1252"), ("Gdańsk", "cp1250"), ("Montréal", "mac_roman")]
)
def test_a_code_page_is_read_when_no_other_spells_the_names(tmp_path, name, page):
    scenario = load(write(tmp_path, **one_source(name, page), targets="name\nNA\n"))
    assert scenario.sources.names == (name,)
    assert f"sources.csv, line 2: not UTF-8, so read as {page}" in scenario.notes[0]


@pytest.mark.parametrize(
    ("name", "page"), [("Plzeň", "cp1250"), ("Київ", "cp1251"), ("北京", "gbk")]
)
def test_an_ambiguous_code_page_is_refused_until_something_settles_it(tmp_path, name, page):
    files = one_source(name, page)
    first = problems(load, write(tmp_path, **files))[0]
    assert first.startswith("sources.csv, line 2:")
    assert f"{page} for '{name}'" in first
    assert load(write(tmp_path, **one_source(name, page, "utf-8"))).sources.names == (name,)
    declared = write(tmp_path, **files, toml=f'[files]\nencoding = "{page}"')
    assert load(declared).sources.names == (name,)


def test_a_code_page_does_not_matter_in_an_ignored_column(tmp_path):
    files = one_source("a", "ascii") | {"sources": "name,note\na,Plzeň\n".encode("cp1250")}
    assert load(write(tmp_path, **files)).sources.names == ("a",)


def test_a_stray_byte_in_utf8_is_refused_with_its_line(tmp_path):
    edges = CLEAN["edges.csv"].encode().replace(b"007", b"\xe907")
    (found,) = problems(load, write(tmp_path, edges=edges))
    assert found.startswith("edges.csv, line 4: the text is not UTF-8")


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ("name,max\n007,1\nSão Paulo,4,5\n", "line 3: more cells"),
        ("name,max,note\n007,1,\nSão Paulo,4,5,\n", "line 3: more cells"),
        ("name,max,\n007,1,\nSão Paulo,4,5\n", "line 3: more cells"),
        ('name,max,note\n007,1,"open\nSão Paulo,4,\n', "line 2: a quote is not closed"),
        ('name,max,note\r007,1,"a\rb"\r\rSão Paulo,x,\r', "line 5: max is not a number"),
        ("007,1\nSão Paulo,4\n", "no row near the top names the columns"),
        ("", "it is empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a workbook, or a damaged one"),
    ],
)
def test_a_broken_file_gets_one_message_with_its_cause(tmp_path, sources, cause):
    (found,) = problems(load, write(tmp_path, sources=sources))
    assert found.startswith("sources.csv")
    assert cause in found


def test_rows_that_may_have_been_lost_get_a_warning(tmp_path):
    edges = 'source,target,cost,note\n007,NA,1,"\nSão Paulo,NA,2,"\n007,Zürich\n'
    short, swallowed, free = load(write(tmp_path, edges=edges)).notes
    assert free.startswith("edges.csv, line 4: a blank cost counts as 0")
    assert short.startswith("edges.csv, line 4: fewer cells")
    assert swallowed.startswith("edges.csv, line 2: a quoted cell runs over lines")


@pytest.mark.parametrize(("limit", "value"), [("FILE_BYTES", 60), ("CELLS", 11)])
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert f"limit is {value}" in problems(load, write(tmp_path))[-1]
