"""One problem, laid out in the ways that textbooks, pandas and Excel's Solver lay it out."""

import pytest
from scenario_files import problems

from dpot.reading import load

HEAD, DEMAND = ",ash,elm,oak,Supply", "Demand,20,25,15,"
BODY = "north,4,6,9,40\nsouth,5,3,7,35"
PLAIN = f"{HEAD}\n{BODY}\n{DEMAND}\n"
COSTS = "Unit cost,ash,elm,oak\nnorth,4,6,9\nsouth,5,3,7\n"
SHIPMENTS = (
    "Shipments,ash,elm,oak,Total out,,Supply\nnorth,20,0,5,25,<=,40\nsouth,0,25,10,35,<=,35\n"
    "Total in,20,25,15\n,=,=,=\nDemand,20,25,15\n"
)
DEMANDS = {"ash": 20, "elm": 25, "oak": 15}
VALUES = {
    (source, target): value
    for source, row in {"north": (4, 6, 9), "south": (5, 3, 7)}.items()
    for target, value in zip(("ash", "elm", "oak"), row, strict=True)
}


@pytest.fixture
def read(tmp_path):
    def read(text, toml="", name="m", **keywords):
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "scenario.toml").write_text(toml, encoding="utf-8")
        return load(tmp_path / f"{name}.csv", **keywords)

    return read


def assert_read(scenario, column="cost", without=()):
    sources, targets, edges = scenario.sources, scenario.targets, scenario.edges
    assert dict(zip(sources.names, sources.maximum, strict=True)) == {"north": 40, "south": 35}
    assert not sources.minimum.any()
    assert dict(zip(targets.names, targets.minimum, strict=True)) == DEMANDS
    found = zip(edges.source, edges.target, getattr(edges, column), strict=True)
    assert {(sources.names[s], targets.names[t]): value for s, t, value in found} == {
        pair: value for pair, value in VALUES.items() if pair not in without
    }


def numbered(text, heading="", start=0):
    header, *rows = text.splitlines()
    return "\n".join([f"{heading},{header}", *(f"{n},{r}" for n, r in enumerate(rows, start))])


def transposed(text):
    rows = (line.split(",") for line in text.splitlines())
    return "\n".join(map(",".join, zip(*rows, strict=True)))


def with_row(row):
    return f"{HEAD}\n{BODY}\n{row}\n{DEMAND}\n"


@pytest.mark.parametrize(
    "text",
    [
        transposed(PLAIN),
        transposed(PLAIN.replace("Supply", "Capacity").replace("Demand", "Required")),
        numbered(PLAIN),
        numbered("plant" + PLAIN, "#", 1),
        numbered(transposed(PLAIN), "Unnamed: 0"),
        numbered(PLAIN, "No.", 1).replace("3,Demand", ",Demand"),
        numbered(PLAIN, "No.", 1).replace("3,Demand", "Demand,"),
        ",,To\n," + PLAIN.replace("\n", "\n,").replace(",north", "From,north"),
        PLAIN.replace("Supply", "Available (t)").replace("Demand", "Requirement (tonnes)"),
        "Plan,max 3 trucks\n" + PLAIN.replace("Supply", "Total supply"),
        "Transportkosten\n" + PLAIN.replace("Supply", "Angebot").replace("Demand", "Bedarf"),
        "Origen/Destino" + PLAIN.replace("Supply", "Oferta").replace("Demand", "Demanda"),
        PLAIN.replace("Supply", "Plant capacity").replace("Demand", "Shop demand"),
        ",Region,ash,elm,oak,Supply\nnorth,N,4,6,9,40\nsouth,S,5,3,7,35\nDemand,,20,25,15,\n",
        "Delivery points\nSales regions" + PLAIN,
        "Confidential\nValues in USD\n" + PLAIN,
        "Costs of the profit centre\n" + PLAIN,
        "Profit plan\ncost" + PLAIN,
        "Score (lower is better)" + PLAIN,
        "Minimise the risk score\n" + PLAIN,
        "Period" + PLAIN,
        PLAIN.replace("Supply", "Available ").replace("ash,", "ash ,"),
        f"Transport plan\n{PLAIN}\nShipments,ash,elm,oak\nnorth,20,0,5\nsouth,0,25,10\n",
        f"{COSTS}\n{SHIPMENTS}",
        f"{SHIPMENTS}\n{COSTS}",
        "Freight per tonne\n,oak,elm,ash\nsouth,7,3,5\nnorth,9,6,4\nDecision variables\n"
        + SHIPMENTS.removeprefix("Shipments"),
        "Unit costs\nnorth,4,6,9\nsouth,5,3,7\n" + SHIPMENTS,
        f"{PLAIN}\nShipments,ash,elm,oak\nnorth,20,0,5\nsouth,0,25,10\nTotal,20,25,15\n",
        f"Cost{HEAD}\n{BODY}\nFlows,ash,elm,oak\nnorth,1,0,5\nsouth,0,2,1\nSum,1,2,6\n{DEMAND}",
        "Distance,ash,elm,oak\nnorth,1,1,1\nsouth,2,2,2\nCost" + PLAIN,
    ],
)
def test_a_layout_that_is_clear(read, text):
    assert_read(read(text))


@pytest.mark.parametrize("mark", ["M", "-", "x", "X", "—", "∞", "inf", "big M", "×"])
def test_a_mark_for_no_route(read, mark):
    assert_read(read(PLAIN.replace("6,9", f"6,{mark}")), without=[("north", "oak")])


@pytest.mark.parametrize(
    "text",
    [
        *(corner + PLAIN for corner in ("Score", "Profit ($/t)", "Gewinn", "Unit margin")),
        *(f"{title}\n{PLAIN}" for title in ("Profit per unit", "Maximise", "Suitability ratings")),
        "Week 3\nPoints (higher is better)\n\nfrom/to" + PLAIN,
        "Beneficio por unidad\n" + transposed(PLAIN),
        numbered("Score" + PLAIN),
        COSTS.replace("cost", "profit") + SHIPMENTS,
    ],
)
def test_more_is_better(read, text):
    scenario = read(text)
    assert_read(scenario, "utility")
    assert not scenario.edges.cost.any()
    assert any("more is better" in note for note in scenario.notes)
    assert "private" in problems(read, text, "[privacy]\nepsilon = 1")[-1]


def test_the_files_name_is_a_title_too(read):
    assert_read(read(PLAIN, name="unit_profits"), "utility")
    assert_read(read(PLAIN, name="benefit_office"))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        *((corner + PLAIN, corner) for corner in ("Priority", "Value", "Cost-benefit")),
        *((c + PLAIN, c) for c in ("target_utilty", "Target score", "cost (private)", "utilty")),
        ("Private preferences\n" + PLAIN, "Private preferences"),
        ("target_utility\n" + PLAIN, "target_utility"),
        ("Profit after costs\n" + PLAIN, "Profit after costs"),
        (with_row("Total received,0,0,0,"), "Total received"),
        (with_row("Shipped,1,2,3,"), "Shipped"),
        (with_row("Total of both,9,9,16,75"), "Total of both"),
        (with_row("Zusammen,9,9,16,"), "Zusammen"),
        (with_row("LHS,20,25,15,"), "LHS"),
        (transposed(with_row("Total sent,0,0,0,")), "Total sent"),
        (SHIPMENTS, "Shipments"),
        (COSTS.title() + "Plan" + PLAIN, "Unit Cost"),
        (COSTS + COSTS.replace("Unit cost", "Distance") + SHIPMENTS, "Unit cost"),
        (COSTS + SHIPMENTS.removeprefix("Shipments"), "Unit cost"),
        (COSTS.removeprefix("Unit cost") + SHIPMENTS, "Shipments"),
        (COSTS.replace(",oak", ",yew") + SHIPMENTS, "Unit cost"),
        (COSTS + SHIPMENTS.replace("Total in,20,25,15", "west,0,0,0,0,<=,9"), "Unit cost"),
        (f"Cost A{HEAD}\n{BODY}\nCost B{PLAIN}", "Cost B"),
        ("Unit cost,a,b,,Flow,a,b,Supply\nn,4,6,,n,1,0,4\nDemand,,,,,1,2,\n", "Unit cost"),
        (PLAIN.replace("Supply", "Supply (kg)").replace("Demand", "Demand (t)"), "(kg)"),
        (PLAIN.replace("6,9", "6,n/a"), "no route"),
    ],
)
def test_what_is_ambiguous_is_refused_by_name(read, text, named):
    assert named in "".join(problems(read, text))


@pytest.mark.parametrize("row", ["Spot market,8,8,8,", "Dummy,0,0,0,", "Total Energies,8,7,8,"])
def test_a_row_with_no_supply_is_an_unlimited_source_with_a_warning(read, row):
    scenario = read(with_row(row))
    assert scenario.sources.maximum.tolist() == [40, 35, float("inf")]
    (note,) = scenario.notes
    assert f"line 4: the row {row.partition(',')[0]!r} has no supply" in note
    assert not read(with_row(row + "inf")).notes


@pytest.mark.parametrize(
    "name", ["Lower", "Stock", "Total Energies", "Max Planck", "Somme", "Orders"]
)
def test_a_source_with_a_telling_name_stays_a_source(read, name):
    assert read(with_row(f"{name},8,7,8,12")).sources.names[-1] == name


def test_settings_settle_a_matrix(read):
    text = "Priority" + with_row("Shipped,1,2,3,").replace("Supply", "Heap")
    toml = (
        '[files]\nignore = ["shipped"]\nsources.supply = "Heap"\nedges.target_utility = "Priority"'
    )
    scenario = read(text, toml)
    assert_read(scenario, "target_utility")
    assert not scenario.notes


def test_a_matrix_for_each_period(read):
    rows = PLAIN.splitlines()
    text = "\n".join([f"period,{HEAD}", "w1,north,1,1,1,1", *(f"w2,{row}" for row in rows[1:])])
    assert_read(read(text, period="w2"))
    assert "--period" in problems(read, text)[0]


def test_no_message_about_a_private_matrix_quotes_a_value(read):
    text = "target_utility" + PLAIN.replace("4,6", "98765,about 98765")
    for sheet in (text, "north,98765,98765\nsouth,98765,1\n" + text, text + "x,98765\n" + text):
        assert "98765" not in "".join(problems(read, sheet))
