"""The textbook layout: sources down the side, targets across the top, a cost in each cell."""

from collections.abc import Set
from dataclasses import dataclass

from dpot.model import limits
from dpot.model.problems import quoted
from dpot.model.scenario import Origin
from dpot.model.spelling import key_of
from dpot.reading.columns.alignment import check_alignment
from dpot.reading.columns.cells import Cells, column_at, is_total, names_in, trimmed
from dpot.reading.columns.headings import without_unit
from dpot.reading.columns.numbers import Notation, looks_numeric
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import Grid, Row, require_size
from dpot.reading.tables.schemas import BOUNDS, EDGE_VALUES, EDGES, NODES
from otnode.model.errors import InputError
from otnode.model.side import Role

_GAINS = ("profit", "benefit", "revenue", "gain", "util")


@dataclass(frozen=True)
class Links:
    """The edges and, from a matrix, its margins as node tables, which may have only names."""

    edges: Cells
    margins: dict[Role, Cells]


@dataclass(frozen=True)
class _Strip:
    """One row or one column of the matrix. `at` is its place among those."""

    at: int
    label: str
    cells: Row
    where: str


@dataclass(frozen=True)
class MatrixReader:
    """`known` holds the names in the node tables, for the sides that have one."""

    known: dict[Role, Set[str]]

    def score(self, row: Row) -> int:
        """A header names a bound or mostly targets, unlike any row in a list of edges."""
        cells = [cell for cell in trimmed(row) if cell]
        margin = len(cells) > 1 and any(self._bound(c, "source") or _is_demand(c) for c in row[1:])
        targets = self.known.get("target")
        if not targets or not cells:
            return int(margin)
        strangers = [cell for cell in cells if cell not in targets]
        hits = len(cells) - len(strangers)
        sources = self.known.get("source", ())
        if not hits or any(looks_numeric(cell) or cell in sources for cell in strangers):
            return 0
        return hits if margin or hits >= len(strangers) else 0

    def read(self, grid: Grid, dialect: Dialect, findings: Findings) -> Links:
        top = next(row for row in range(len(grid.rows)) if self.score(grid.rows[row]))
        check_alignment(grid, top, 0, findings)
        corner, rows, columns = _strips(grid, top, dialect, findings)
        if any(_is_demand(c.label) and not self._is_known(c, "target") for c in columns):
            raise InputError(
                f"{grid.where(top)}: demand is a column here. Lay the matrix out with the sources "
                "down the left side and the targets across the top"
            )
        supplies = self._margin(columns, "source", grid.where(top))
        demands = self._margin(rows, "target", grid.label)
        sources = self._nodes(rows, "source", demands, supplies, findings)
        targets = self._nodes(columns, "target", supplies, demands, findings)
        read = [*targets, *supplies.values()]
        notation = Notation([column.cells for column in read], grid, dialect)
        value = _value_column(corner, grid.where(top))
        given = ", ".join([value, *supplies, *demands])
        findings.account.append(f"{grid.where(top)}: a matrix with {given} ({grid.form})")

        def line(row: _Strip) -> int:
            return grid.lines[top + 1 + row.at]

        def table(nodes: list[_Strip], margin: dict[str, _Strip], lines: list[int]) -> Cells:
            bounds = {name: [s.cells[node.at] for node in nodes] for name, s in margin.items()}
            names = [node.label for node in nodes]
            return Cells(grid.label, lines, {"name": names, **bounds}, notation, subject="name")

        if sum(len(column.cells) - column.cells.count("") for column in targets) > limits.EDGES:
            raise InputError(f"{grid.label}: too many edges. The limit is {limits.EDGES:,}")
        routes = [(row, column) for row in sources for column in targets if row.cells[column.at]]
        edges = {
            "source": [row.label for row, _ in routes],
            "target": [column.label for _, column in routes],
            value: [row.cells[column.at] for row, column in routes],
        }
        target_line = min(map(line, demands.values()), default=grid.lines[top])
        return Links(
            Cells(grid.label, [line(row) for row, _ in routes], edges, notation, subject="target"),
            {
                "source": table(sources, supplies, [*map(line, sources)]),
                "target": table(targets, demands, [target_line] * len(targets)),
            },
        )

    def _is_known(self, strip: _Strip, role: Role) -> bool:
        return strip.label in self.known.get(role, ())

    def _bound(self, label: str, role: Role) -> str | None:
        """The bound that a label names, unless a node of the other side is called that."""
        column = NODES[role].column_of(label)
        other = self.known.get("target" if role == "source" else "source", ())
        return column if column in BOUNDS[role] and label not in other else None

    def _margin(self, strips: list[_Strip], role: Role, where: str) -> dict[str, _Strip]:
        """The strips that hold the bounds of the nodes that cross them."""
        found: dict[str, _Strip] = {}
        for strip in strips:
            bound = self._bound(strip.label, role)
            if bound and found.setdefault(bound, strip) is not strip:
                raise InputError(f"{strip.where}: the matrix gives the {role}s' {bound} twice")
        if not found and role not in self.known:
            margin = "a column headed supply" if role == "source" else "a row labelled demand"
            raise InputError(f"{where}: the matrix needs {margin}, for the {role}s' bounds")
        return found

    def _nodes(
        self,
        strips: list[_Strip],
        role: Role,
        among: dict[str, _Strip],
        across: dict[str, _Strip],
        findings: Findings,
    ) -> list[_Strip]:
        """The strips that are nodes. Margins lie `among` them, and their own bounds `across`."""
        margins = {strip.at for strip in among.values()}
        others = [s for s in strips if s.at not in margins and (s.label or any(s.cells))]
        closes = margins and others and others[0].at < max(margins)
        kind, bound = ("row", "demand") if role == "source" else ("column", "supply")
        nodes = []
        for strip in others:
            start = f"{strip.where}: the {kind} {quoted(strip.label)}"
            beyond = closes and strip.at > max(margins)
            bounded = any(looks_numeric(strip.cells[margin.at]) for margin in across.values())
            if self._is_known(strip, role):
                nodes.append(strip)
            elif beyond and (is_total(strip.label) or not bounded):
                # A sum or a remark here would otherwise become a node with no bounds.
                findings.notes.append(f"{start} is ignored, as it comes after {bound}")
            elif is_total(strip.label):
                findings.problems.append(f"{start} is no {role}. Rename it {bound}, or delete it")
            elif strip.label:
                nodes.append(strip)
            elif any(map(looks_numeric, strip.cells)):
                findings.problems.append(f"{strip.where}: a {kind} has numbers but no name")
        return nodes


def _strips(
    grid: Grid, top: int, dialect: Dialect, findings: Findings
) -> tuple[str, list[_Strip], list[_Strip]]:
    """The corner, the rows and the columns. Empty columns on the left are passed over."""
    body, lines = grid.rows[top + 1 :], grid.lines[top + 1 :]
    width = max(len(row) for row in grid.rows[top:])
    require_size(grid.label, 0, width * len(body))
    header = [*grid.rows[top], *[""] * (width - len(grid.rows[top]))]
    cells = [trimmed(column_at(body, place)) for place in range(width)]
    side = next((place for place in range(width) if any(cells[place])), 0)
    labels = names_in(column_at(body, side), grid, Origin(grid.label, lines), dialect, findings)
    at_top = Origin(grid.label, [grid.lines[top]] * width)
    corner, *headings = names_in(header[side:], grid, at_top, dialect, findings)
    cells = cells[side + 1 :]
    columns = [_Strip(at, name, cells[at], grid.where(top)) for at, name in enumerate(headings)]
    rows = [
        _Strip(at, name, [column[at] for column in cells], grid.where(top + 1 + at))
        for at, name in enumerate(labels)
    ]
    return corner, rows, columns


def _is_demand(heading: str) -> bool:
    return key_of(without_unit(heading)) == "demand"


def _value_column(corner: str, where: str) -> str:
    """The cells are costs, unless the corner names another of an edge's values."""
    if (column := EDGES.column_of(corner)) in EDGE_VALUES:
        return str(column)
    if any(word in key_of(corner) for word in _GAINS):
        raise InputError(
            f"{where}: the corner says {quoted(corner)}, but the cells would be read as costs. "
            f"Write one of {', '.join(EDGE_VALUES)} there"
        )
    return "cost"
