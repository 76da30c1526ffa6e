"""The textbook layout: sources down the side, targets across the top, a cost in each cell."""

from collections.abc import Set
from dataclasses import dataclass

from dpot.problems import quoted
from dpot.reading.alignment import check_alignment
from dpot.reading.cells import Cells, column_at, is_total, names_in, trimmed
from dpot.reading.dialect import Dialect
from dpot.reading.findings import Findings
from dpot.reading.grid import Grid, Row
from dpot.reading.headings import key_of, without_unit
from dpot.reading.numbers import Notation
from dpot.reading.schemas import BOUNDS, EDGE_VALUES, EDGES, NODES
from dpot.scenario import Origin
from otnode.errors import InputError
from otnode.side import Role

_GAINS = ("profit", "benefit", "revenue", "gain", "util")


@dataclass(frozen=True)
class Matrix:
    """The edges, and the margins as node tables. A margin that is absent has only names."""

    edges: Cells
    margins: dict[Role, Cells]


@dataclass(frozen=True)
class MatrixReader:
    """`known` holds the names from a folder's node tables, for the sides that have one."""

    known: dict[Role, Set[str]]

    def score(self, row: Row) -> int:
        """A header names a bound, or mostly targets, and does not start with a source."""
        cells = [cell for cell in trimmed(row) if cell]
        targets = self.known.get("target", set())
        if not cells or cells[0] in self.known.get("source", set()) - targets:
            return 0
        hits = sum(cell in targets for cell in cells)
        if len(cells) > 1 and any(self._bound(c, "source") or _is_demand(c) for c in row[1:]):
            return hits + 1
        return hits if 2 * hits >= len(cells) else 0

    def read(self, grid: Grid, dialect: Dialect, findings: Findings) -> Matrix:
        top = next(row for row in range(len(grid.rows)) if self.score(grid.rows[row]))
        header, rows, lines = grid.rows[top], grid.rows[top + 1 :], grid.lines[top + 1 :]
        width = max(len(row) for row in grid.rows[top:])
        body = [trimmed(column_at(rows, place)) for place in range(len(header))]
        side = next((place for place, cells in enumerate(body) if any(cells)), 0)
        check_alignment(grid, top, 0, findings)
        labels = names_in(column_at(rows, side), grid, Origin(grid.label, lines), dialect, findings)
        header_lines = [grid.lines[top]] * len(header)
        headings = names_in(header, grid, Origin(grid.label, header_lines), dialect, findings)
        headings += [""] * (width - len(header))
        places = [place for place in range(side + 1, len(header)) if headings[place]]
        self._check(grid, top, headings[side + 1 :], labels, side)

        source_bounds = self._bounds({p: headings[p] for p in places}, "source", grid.where(top))
        target_bounds = self._bounds(dict(enumerate(labels)), "target", grid.label)
        targets = [place for place in places if place not in source_bounds.values()]
        sources = [
            row
            for row in range(len(rows))
            if row not in target_bounds.values()
            and (labels[row] or any(body[p][row] for p in places))
        ]
        notation = Notation([body[place] for place in places], grid, dialect)
        routes = [(row, place) for row in sources for place in targets if body[place][row]]
        column = _value_column(headings[side], grid.where(top))
        edges = {
            "source": [labels[row] for row, _ in routes],
            "target": [headings[place] for _, place in routes],
            column: [body[place][row] for row, place in routes],
        }
        source_table = {"name": [labels[row] for row in sources]} | {
            bound: [body[place][row] for row in sources] for bound, place in source_bounds.items()
        }
        target_table = {"name": [headings[place] for place in targets]} | {
            bound: [body[place][row] for place in targets] for bound, row in target_bounds.items()
        }
        target_line = lines[min(target_bounds.values())] if target_bounds else grid.lines[top]
        bounds = ", ".join([column, *source_bounds, *target_bounds])
        findings.account.append(f"{grid.where(top)}: a matrix with {bounds} ({grid.form})")
        return Matrix(
            Cells(grid.label, [lines[row] for row, _ in routes], edges, notation),
            {
                "source": Cells(grid.label, [lines[r] for r in sources], source_table, notation),
                "target": Cells(grid.label, [target_line] * len(targets), target_table, notation),
            },
        )

    def _bound(self, label: str, role: Role) -> str | None:
        """The bound that a label names, unless a node of the other side is called that."""
        column = NODES[role].column_of(label)
        other = self.known.get("target" if role == "source" else "source", set())
        return column if column in BOUNDS[role] and label not in other else None

    def _bounds(self, labels: dict[int, str], role: Role, where: str) -> dict[str, int]:
        found: dict[str, int] = {}
        for at, label in labels.items():
            if (bound := self._bound(label, role)) and found.setdefault(bound, at) != at:
                raise InputError(f"{where}: the matrix gives the {role}s' {bound} twice")
        if not found and role not in self.known:
            margin = "a column headed supply" if role == "source" else "a row labelled demand"
            raise InputError(f"{where}: the matrix needs {margin}, for the {role}s' bounds")
        return found

    def _check(self, grid: Grid, top: int, headings: Row, labels: Row, side: int) -> None:
        where, problems = grid.where(top), []
        if any(_is_demand(h) and h not in self.known.get("target", ()) for h in headings):
            raise InputError(
                f"{where}: demand is a column here. Transpose the matrix, so that the sources run "
                "down the side and the targets across the top"
            )
        rows = grid.rows[top + 1 :]
        for place, heading in enumerate(headings, side + 1):
            if not heading and any(cell[:1].isdigit() for cell in trimmed(column_at(rows, place))):
                problems.append(f"{where}: column {place + 1} has numbers but no heading")
            elif is_total(heading) and heading not in self.known.get("target", ()):
                problems.append(f"{where}: head {quoted(heading)} supply if it is, or delete it")
        for row, label in enumerate(labels, top + 1):
            if is_total(label) and label not in self.known.get("source", ()):
                cause = f"label {quoted(label)} demand if it is, or delete it"
                problems.append(f"{grid.where(row)}: {cause}")
        if problems:
            raise InputError(*problems)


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
