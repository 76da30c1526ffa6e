"""Headings as people write them: each is read rightly, or refused by name, or warned about."""

import numpy as np
import pytest
from scenario_files import problems, write

from dpot.reading import load

INF = np.inf


@pytest.fixture
def read(tmp_path):
    def read(sources="name,supply", targets="name,demand", edges="source,target,cost", toml=None):
        """Each argument is a header. Its first column of numbers counts 10, 20, and so on."""

        def table(header, names):
            more = header.count(",") - names[0].count(",")
            rows = (
                ",".join([name, *(str(10 * row + column) for column in range(more))])
                for row, name in enumerate(names, 1)
            )
            return "\n".join([header, *rows])

        files = {
            "sources": table(sources, ["a", "b"]),
            "targets": table(targets, ["x", "y"]),
            "edges": table(edges, ["a,x", "b,y"]),
        }
        return load(write(tmp_path, **files, toml=toml))

    return read


def bounds(nodes):
    return nodes.minimum[0], nodes.maximum[0]


@pytest.mark.parametrize(
    "heading",
    [
        "unit_cost",
        "Shipping Cost ($)",
        "costPerUnit",
        "UNITCOST",
        "Cost per tonne",
        "Freight rate",
        "cost_usd",
        "Tariff",
        "Transportkosten",
        "Stückkosten [€]",
        "Coût unitaire",
        "Costo de envío",
        "Стоимость",
        "运费",
        "distance",
        "Distance (km)",
        "miles",
        "travel_time_min",
        "Entfernung",
        "Price",
    ],
)
def test_a_cost(read, heading):
    assert read(edges=f"source,target,{heading}").edges.cost.tolist() == [10, 20]


@pytest.mark.parametrize("heading", ["Profit", "unit_margin", "Revenue per unit", "Gewinn"])
def test_a_gain_is_public_so_it_is_read_only_without_privacy(read, heading):
    scenario = read(edges=f"source,target,{heading}")
    assert (scenario.edges.utility.tolist(), scenario.edges.cost.any()) == ([10, 20], False)
    assert "public" in scenario.notes[0]
    found = problems(read, edges=f"source,target,{heading}", toml="[privacy]\nepsilon = 1")
    assert heading in found[0]


@pytest.mark.parametrize(
    "heading",
    [
        "cots",
        "weight",
        "value",
        "score",
        "priority",
        "Fixed cost",
        "Total cost",
        "Cost per km",
        "Selling price",
        "Max distance",
        "private_cost",
        "Cost (private)",
        "cost (confidential)",
        "target_cost",
        "Source profit",
        "target_utilty",
        "utility_per_unit",
        "Secret price",
    ],
)
def test_an_edges_only_numbers_are_not_guessed_at(read, heading):
    (found,) = problems(read, edges=f"source,target,{heading}")
    assert found.startswith(f"edges.csv, line 1: the column {heading!r}")


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        *[(one, (0, 10)) for one in ("stock", "Available (t)", "On hand", "Supply_t", "Angebot")],
        *[(one, (0, 10)) for one in ("Plant capacity", "Max. output", "Kapazität", "qty", "UB")],
        ("Lower bound,Upper bound", (10, 11)),
        ("maxQty,minQty", (11, 10)),
        ("supply,at least", (11, 10)),
        ("min,Stock", (10, 11)),
    ],
)
def test_a_sources_bounds(read, header, meant):
    assert bounds(read(sources=f"name,{header}").sources) == meant


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        *[(one, (10, 10)) for one in ("Required", "Weekly demand", "Bedarf", "Besoins", "need")],
        *[(one, (10, 10)) for one in ("Orders", "Demand 2024", "Demanda (t)", "Order quantity")],
        ("Min demand,Max demand", (10, 11)),
        ("Demand (min),Demand (max)", (10, 11)),
        ("Demand (max)", (0, 10)),
        ("Storage capacity", (0, 10)),
        ("demand,Minimum order", (11, 10)),
    ],
)
def test_a_targets_bounds(read, header, meant):
    assert bounds(read(targets=f"name,{header}").targets) == meant


@pytest.mark.parametrize("heading", ["Route limit", "max_flow", "Lane capacity", "Upper bound"])
def test_a_routes_limit(read, heading):
    assert read(edges=f"source,target,cost,{heading}").edges.maximum.tolist() == [11, 21]


@pytest.mark.parametrize("heading", ["heap", "suply", "Safety stock", "Max temperature", "Bedarf"])
def test_a_side_whose_only_numbers_are_unknown_is_refused(read, heading):
    (found,) = problems(read, sources=f"name,population,{heading}")
    assert found.startswith(f"sources.csv, line 1: the column {heading!r}")
    assert f'= "{heading}" under [files]' in found


@pytest.mark.parametrize(
    "header", ["population", "x,y", "Lat,Long", "id", "site_id,ZIP", "GEOID", "Einwohner", "No."]
)
def test_a_population_a_position_or_an_id_is_no_reason_to_refuse(read, header):
    assert bounds(read(sources=f"name,{header}").sources) == (0, INF)


@pytest.mark.parametrize(
    ("table", "header"),
    [
        ("sources", "name,supply,stock"),
        ("targets", "name,demand,Storage capacity"),
        ("targets", "name,demand,Max beds occupied"),
        ("edges", "source,target,cost,distance"),
        ("edges", "source,target,cost,Handling cost"),
        ("edges", "source,target,cost,Speed limit"),
        ("edges", "source,target,cost,Unnamed: 3"),
    ],
)
def test_a_named_column_wins_and_the_other_is_warned_about(read, table, header):
    scenario = read(**{table: header})
    assert (bounds(scenario.sources), bounds(scenario.targets)) == ((0, 10), (10, 10))
    assert (scenario.edges.cost.tolist(), scenario.edges.maximum) == ([10, 20], None)
    (note,) = scenario.notes
    assert header.rpartition(",")[2].replace("Unnamed: 3", "column 4") in note
    assert "ignored" in note


@pytest.mark.parametrize("header", ["Freight,Unit cost", "distance,time", "Distance,Cost per km"])
def test_two_headings_that_could_be_the_cost(read, header):
    found = "".join(problems(read, edges=f"source,target,{header}"))
    assert all(repr(heading) in found for heading in header.split(","))


@pytest.mark.parametrize(
    ("supply", "demand"),
    [
        ("Capacity (kg)", "Demand (t)"),
        ("supply_kg", "demand_tonnes"),
        ("Stock in pallets", "Demand [cases]"),
        ("Supply (t/week)", "Demand (t/day)"),
        ("Weekly supply", "Daily demand"),
        ("Supply (1000 t)", "Demand (t)"),
        ("Supply (vials)", "Demand (doses)"),
    ],
)
def test_different_units_are_refused(read, supply, demand):
    (found,) = problems(read, sources=f"name,{supply}", targets=f"name,{demand}")
    assert f"{supply!r} and {demand!r}" in found


@pytest.mark.parametrize(
    ("supply", "demand", "warned"),
    [
        ("Supply (tonnes)", "Demand (t)", False),
        ("Supply (t/week)", "Demand (t)", False),
        ("Supply (doses)", "Demand (people)", False),
        ("Supply (2024)", "Demand (forecast)", False),
        ("Supply (bales)", "Demand (stooks)", True),
        ("Supply (thousands)", "Demand", True),
    ],
)
def test_units_that_may_agree(read, supply, demand, warned):
    assert bool(read(sources=f"name,{supply}", targets=f"name,{demand}").notes) == warned


def test_other_headings_for_the_names(read):
    scenario = read("Plant,Stock", ",Bedarf", "From plant,Customer,Freight")
    assert (scenario.sources.names, scenario.targets.names) == (("a", "b"), ("x", "y"))
    assert scenario.edges.cost.tolist() == [10, 20]


def test_settings_map_and_ignore_headings(read):
    toml = """[files]
    ignore = ["utility bill", "MAX"]
    sources = { name = "Werk", supply = "Halde (kg)" }
    targets.demand = "Demand (t)"
    [files.edges]
    target_utility = "Score"
    cost = "km"
    """
    edges = "source,target,km,Score,max,cost"
    scenario = read("Werk,Halde (kg),Utility bill", "name,Demand (t)", edges, toml)
    assert (bounds(scenario.sources), scenario.edges.maximum) == ((0, 10), None)
    assert (scenario.edges.cost[0], scenario.edges.target_utility[0]) == (10, 11)
    (note,) = scenario.notes
    assert "'cost' has numbers" in note


def test_a_name_may_join_several_columns(tmp_path):
    files = {
        "sources": "name\na",
        "targets": "region,province,max\nNorth,BC,1\nNorth,ON,2",
        "edges": 'source,target\na,"BC, North"\na,"ON, North"',
        "toml": '[files]\ntargets.name = ["province", "region"]',
    }
    assert load(write(tmp_path, **files)).targets.names == ("BC, North", "ON, North")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ('edges.cost = "km"', "edges.csv, line 1: there is no column 'km'"),
        ('edges.price = "km"', "scenario.toml, line 2: edges has no column 'price'"),
        ('edges.cost = "target_utilty"', "would make 'target_utilty' public"),
        ('edges.cost = ["a", "b"]', "one heading"),
        ('edges = { cost = "a", max = "A" }', "two columns"),
        ("sources = 3", "must give a heading"),
        ("ignore = [1]", "must list headings"),
    ],
)
def test_a_wrong_mapping(read, setting, cause):
    assert cause in problems(read, toml=f"[files]\n{setting}")[0]


def test_a_mark_in_a_list_is_no_route(tmp_path):
    edges = "source,target,cost\nSão Paulo,Zürich,M\nSão Paulo,NA,2\n007,NA,x\n"
    scenario = load(write(tmp_path, edges=edges))
    assert scenario.edges.cost.tolist() == [2]
    assert scenario.edges.origin.of(0) == "edges.csv, line 3"
    assert "no route" in scenario.notes[0]


def test_numbers_with_a_unit_in_the_cell_are_not_dropped(tmp_path):
    edges = "source,target,Shipping cost\nSão Paulo,Zürich,4 USD\n007,NA,5 USD\n"
    assert "line 2: cost is not a number" in problems(load, write(tmp_path, edges=edges))[0]
