"""Put a scenario together from its files, going on past problems for as long as that helps."""

from collections.abc import Set
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dpot.model import arrays
from dpot.model.scenario import Nodes, Origin, Scenario
from dpot.model.settings import Settings
from dpot.reading.columns.cells import Cells, cut, is_total
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import HEAD_ROWS, best_header
from dpot.reading.files.layout import locate
from dpot.reading.files.opening import Opener, openers
from dpot.reading.records.table import records_of
from dpot.reading.settings_file import SettingsFile, read_settings
from dpot.reading.tables.edges import edges_from, with_bounds
from dpot.reading.tables.matrix import Links, MatrixReader
from dpot.reading.tables.nodes import nodes_from
from dpot.reading.tables.schemas import EDGES, NODES
from otnode.model.errors import InputError
from otnode.model.side import Role
from otnode.privacy.none import NoPrivacy


@dataclass(frozen=True)
class Reading:
    """With problems in `findings`, the scenario holds only what could be read, and is fit only to
    look for further problems. `whole` says that at least its tables were read without any."""

    scenario: Scenario
    findings: Findings
    whole: bool = True

    def accepted(self) -> Scenario:
        if self.findings.problems:
            raise InputError(*self.findings.problems)
        return self.scenario


def assemble(path: Path, period: str | None = None) -> Reading:
    findings = Findings()
    layout = locate(path, findings)
    file = SettingsFile(dialect=Dialect(place=f"under [files] in {layout.settings.name}"))
    if layout.has_settings:
        # If the file cannot be read, nobody should be told that it sets no mechanism.
        file = replace(file, settings=Settings(mechanism=NoPrivacy.name))
        with findings.collecting():
            file = read_settings(layout.settings, findings)
    settings, origins = file.settings, file.origins
    if period is not None:
        settings = replace(settings, period=period)
        origins = {name: at for name, at in origins.items() if name != "period"}
    dialect = dialect_for(settings, file.dialect)
    before = len(findings.problems)
    scenario = arrays.from_arrays(arrays.nodes([]), arrays.nodes([]))
    with findings.collecting():
        found = openers(layout, dialect, findings)
        scenario = _network(found, scenario, (layout.single or path).name, dialect, findings)
    if settings.statistic is not None or settings.unit == "person":
        with findings.collecting():
            scenario = replace(scenario, records=records_of(layout, dialect, settings))
    scenario = replace(
        scenario,
        settings=settings,
        name=layout.name,
        setting_origins=origins,
        notes=tuple(findings.notes),
        reread=partial(_reread, path.absolute()) if has_periods(scenario) else None,
    )
    return Reading(scenario, findings, whole=len(findings.problems) == before)


def dialect_for(settings: Settings, dialect: Dialect) -> Dialect:
    """Add what the settings mean for reading. They are not checked yet."""
    uses = {
        "weight": settings.fairness,
        "pack": settings.packs,
        "sensitivity": settings.unit == "person",
        "population": settings.per,
    }
    mechanism = settings.known_mechanism
    return replace(
        dialect,
        period=(settings.period.strip() or None) if isinstance(settings.period, str) else None,
        needed={column for column, used in uses.items() if used},
        private=mechanism is None or mechanism.protects,
    )


def has_periods(scenario: Scenario) -> bool:
    tables = scenario.sources, scenario.targets, scenario.edges
    return any(table.dated is not None for table in tables)


def _reread(path: Path, period: str) -> Scenario:
    return assemble(path, period).accepted()


def _network(
    found: dict[str, Opener], empty: Scenario, label: str, dialect: Dialect, findings: Findings
) -> Scenario:
    tables: dict[Role, Cells] = {}
    known: dict[Role, Set[str]] = {}
    for role, schema in NODES.items():
        if opener := found.get(f"{role}s"):
            known[role] = set()
            with findings.collecting():
                tables[role] = cut(opener(schema.score), schema, dialect, findings)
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
    edges = empty.edges
    if links:
        edges = edges_from(links.edges, sides["source"], sides["target"], findings)
    return Scenario(sides["source"], sides["target"], edges)


def _links(
    opener: Opener, known: dict[Role, Set[str]], dialect: Dialect, findings: Findings
) -> Links:
    """The edges table in either layout. A list of edges comes back with no margins."""
    matrix = MatrixReader(known)
    grid = opener(lambda row: matrix.score(row) + EDGES.score(row) * (EDGES.score(row) > 1))
    listed = any(
        {"source", "target"} <= {*map(EDGES.column_of, row)} for row in grid.rows[:HEAD_ROWS]
    )
    if not listed and best_header(grid.rows, matrix.score)[0]:
        return matrix.read(grid, dialect, findings)
    if not listed and not known and grid.rows:
        raise InputError(
            f"{grid.label}: not a matrix of costs, which needs a header with the targets and then "
            "supply, and a last row labelled demand"
        )
    cells = cut(grid, EDGES, dialect, findings)
    last = {cells.columns[role][-1] for role in NODES} if cells.lines else set()
    named = last & {name for names in known.values() for name in names}
    if any(map(is_total, last)) and ("" in last or not named):
        cells = cells.without_total(findings)
    return Links(cells, {})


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
