"""Join the three tables, going on past problems for as long as that helps."""

from collections.abc import Mapping, Set
from dataclasses import replace

from dpot.model import arrays
from dpot.model.scenario import Nodes, Origin, Scenario
from dpot.reading.columns.cells import Cells, cut, is_total
from dpot.reading.columns.units import compare_units
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import HEAD_ROWS, Row, best_header
from dpot.reading.files.opening import Opener
from dpot.reading.tables.edges import edges_from, with_bounds, without_closed
from dpot.reading.tables.matrix.margins import Labels
from dpot.reading.tables.matrix.reader import Links, MatrixReader
from dpot.reading.tables.nodes import nodes_from
from dpot.reading.tables.schemas import BOUNDS, EDGES, NODES
from dpot.reading.tables.synonyms import EDGE_VALUES
from otnode.model.errors import InputError
from otnode.model.side import Role


def network_of(
    found: Mapping[str, Opener], label: str, dialect: Dialect, findings: Findings
) -> Scenario:
    tables: dict[Role, Cells] = {}
    known: dict[Role, Set[str]] = {}
    for role, schema in NODES.items():
        if opener := found.get(f"{role}s"):
            known[role], schema = set(), schema.under(dialect)
            with findings.collecting():
                tables[role] = cut(opener(schema.score), schema, findings)
                known[role] = set(tables[role].columns["name"])
    links: Links | None = None
    with findings.collecting():
        if "edges" not in found:
            raise InputError(f"{label}: there is no edges.csv")
        links = _links(found["edges"], known, dialect, findings)
    no_matrix = "edges" not in found or (links is not None and not links.margins)
    sides = {}
    for role in NODES:
        if role not in known and no_matrix:
            findings.problems.append(
                f"{label}: there is no {role}s table. A folder needs {role}s.csv, and a workbook "
                f"a sheet named {role}s"
            )
        sides[role] = _side(role, tables.get(role), links, dialect, findings)
    if not links:
        empty = arrays.from_arrays(arrays.nodes([]), arrays.nodes([]))
        return Scenario(sides["source"], sides["target"], empty.edges)
    read = [*tables.values(), *links.margins.values(), links.edges]
    compare_units([heading for cells in read for heading in cells.amounts], dialect, findings)
    for role, table in tables.items():
        given = {*table.columns, *(links.margins[role].columns if links.margins else ())}
        if given.isdisjoint([*BOUNDS[role], "utility"]):
            findings.problems += table.strays
    if links.edges.columns.keys().isdisjoint(EDGE_VALUES):
        findings.problems += links.edges.strays
    edges = edges_from(links.edges, sides["source"], sides["target"], findings)
    return Scenario(sides["source"], sides["target"], edges)


def _links(
    opener: Opener, known: dict[Role, Set[str]], dialect: Dialect, findings: Findings
) -> Links:
    """The edges table in either layout. A list of edges comes back with no margins."""
    matrix, schema = MatrixReader(Labels(known, dialect)), EDGES.under(dialect)

    def as_list(row: Row) -> float:
        score = schema.score(row)
        return score if score > 1 or score % 1 else 0

    grid = opener(lambda row: matrix.score(row) + as_list(row))
    head = grid.rows[:HEAD_ROWS]
    listed = any({*NODES} <= schema.named_in(row) for row in head)
    fit = best_header(head, matrix.score)[0]
    if not listed and fit < 1 and len(known) == len(NODES):
        listed = any({*NODES} <= schema.named_in(row) | schema.guessed_in(row) for row in head)
    if not listed and fit:
        return matrix.read(grid, findings)
    if not listed and not known and grid.rows:
        raise InputError(
            f"{grid.label}: not a matrix of costs, which needs a header with the targets and then "
            "supply, and a last row labelled demand. If they are called something else, "
            + dialect.to_map("sources", "supply", "ITS HEADING")
        )
    cells = cut(grid, schema, findings)
    last = {cells.columns[role][-1] for role in NODES} if cells.lines else set()
    named = last & {name for names in known.values() for name in names}
    if any(map(is_total, last)) and ("" in last or not named):
        cells = cells.without_total(findings)
    return Links(without_closed(cells, findings), {})


def _side(
    role: Role, table: Cells | None, links: Links | None, dialect: Dialect, findings: Findings
) -> Nodes:
    margin = links.margins.get(role) if links else None
    ends = links.edges.columns[role] if links else []
    if table and table.lines and not dialect.verbatim:
        last = table.columns["name"][-1]
        if is_total(last) and last not in ends:
            table = table.without_total(findings)
    with findings.collecting():
        if table and margin:
            bounds = nodes_from(margin, dialect, findings)
            return with_bounds(nodes_from(table, dialect, findings), margin, bounds, findings)
        if cells := table or margin:
            return nodes_from(cells, dialect, findings)
    # Stand-ins for a table that could not be read, so that the edges can still be checked.
    names = [name for name in dict.fromkeys(ends) if name]
    return replace(arrays.nodes(names), origin=Origin(f"the {role}s"))
