"""The textbook layout: one side's nodes down the left, the other's across the top."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from dpot.model import limits
from dpot.model.problems import quoted
from dpot.reading.columns import vocabulary as said
from dpot.reading.columns.alignment import check_alignment
from dpot.reading.columns.cells import Cells, trimmed
from dpot.reading.columns.numbers import Notation, is_no_route, looks_numeric
from dpot.reading.columns.schema import Fit
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import HEAD_ROWS, Grid, Row
from dpot.reading.tables.matrix.blocks import Chosen, one_block
from dpot.reading.tables.matrix.margins import OTHER, Labels, Margin, Sorter
from dpot.reading.tables.matrix.sense import Caption, value_column
from dpot.reading.tables.matrix.strips import Strip, Strips, cut_strips
from dpot.reading.tables.schemas import NODES
from dpot.reading.tables.synonyms import EDGE_VALUES
from otnode.model.errors import InputError
from otnode.model.side import Role


@dataclass(frozen=True)
class Links:
    """The edges and, from a matrix, its margins as node tables, which may have only names."""

    edges: Cells
    margins: dict[Role, Cells]


@dataclass(frozen=True)
class MatrixReader:
    labels: Labels

    def score(self, row: Row) -> float:
        """A header names a bound or mostly nodes, unlike any row in a list of edges."""
        labels, cells = self.labels, [cell for cell in trimmed(row) if cell]
        if not cells:
            return 0
        words = [cell for cell in trimmed(row[1:]) if cell and not cell[0].isdigit()]
        margin = len(cells) > 1 and any(labels.named_bound(c, r) for c in words for r in NODES)
        if named := self._hits(cells, "target", margin):
            return named
        if margin and not labels.known.get("target"):
            return 1
        if self._hits(cells, "source", margin) > (len(labels.known.get("source", ())) > 1):
            return 0.5
        ends = (cell for cell in (*cells[1:2], *cells[-3:]) if cell in words)
        guessed = any(labels.guessed_bound(c, r, Fit.LIKELY) for c in ends for r in NODES)
        return 0.5 * (len(cells) > 1 and guessed and not labels.known.get("target"))

    def read(self, grid: Grid, findings: Findings) -> Links:
        labels, top = self.labels, self._top(grid.rows)
        check_alignment(grid, top, 0, findings)
        strips = cut_strips(grid, top, labels.is_name, labels.is_margin, labels.dialect, findings)
        if not strips.rows or not strips.columns:
            raise InputError(f"{grid.where(top)}: the matrix has nothing under its header")
        counts = Counter(row.label for row in strips.rows if row.label)
        if strips.dated and not labels.dialect.period and max(counts.values(), default=0) > 1:
            raise InputError(f"{grid.where(top)}: the matrix has a period column: give --period")
        own = Caption(grid.where(top), strips.corner, name=grid.title)
        chosen = one_block(strips, own, labels.is_margin, findings)
        _require_values(chosen, grid.beside)
        if not chosen.others:
            return self._links(grid, chosen, findings)
        before = len(findings.problems)
        try:
            links = self._links(grid, chosen, findings)
        except InputError as error:
            raise InputError(chosen.others, *error.problems) from None
        if len(findings.problems) > before:
            findings.problems.insert(before, chosen.others)
        return links

    def _hits(self, cells: list[str], role: Role, margin: bool) -> int:
        strangers = [cell for cell in cells if not self.labels.names(cell, role)]
        hits = len(cells) - len(strangers)
        if not hits or any(
            looks_numeric(c) or self.labels.names(c, OTHER[role]) for c in strangers
        ):
            return 0
        return hits if margin or hits >= len(strangers) else 0

    def _top(self, rows: Sequence[Row]) -> int:
        """A header that is only guessed at must have numbers under it, unlike a title."""
        scores = [self.score(row) for row in rows[:HEAD_ROWS]]
        fitting = [at for at, score in enumerate(scores) if score]
        for at in fitting:
            below = rows[at + 1] if at + 1 < len(rows) else ()
            titled = scores[at + 1 : at + 2] > [0.5] and not any(map(looks_numeric, rows[at]))
            if scores[at] >= 1 or (any(map(looks_numeric, below[1:])) and not titled):
                return at
        return fitting[0]

    def _is_transposed(self, strips: Strips) -> bool:
        def fit(down: Role) -> int:
            sides = (strips.rows, down), (strips.columns, OTHER[down])
            return sum(self.labels.fit([one.label for one in side], role) for side, role in sides)

        return fit("target") > fit("source")

    def _links(self, grid: Grid, chosen: Chosen, findings: Findings) -> Links:
        labels, dialect, strips = self.labels, self.labels.dialect, chosen.strips
        sides: dict[Role, list[Strip]] = {"source": strips.rows, "target": strips.columns}
        if transposed := self._is_transposed(strips):
            sides = {"source": strips.columns, "target": strips.rows}
        margins = {r: labels.margin(sides[OTHER[r]], sides[r], r, findings) for r in sides}
        value = value_column(chosen.caption, dialect, findings)
        public = None if value in EDGE_VALUES[2:] else Notation([], grid, dialect)
        nodes = {}
        for role, side in sides.items():
            among, across = margins[OTHER[role]], margins[role]
            sorter = Sorter(role, among, across, labels, public, bool(chosen.others))
            nodes[role] = sorter.nodes(side, findings)
        across_top: Role = "source" if transposed else "target"
        _require_one_of_each(nodes[across_top], chosen.caption)
        read = [*nodes[across_top], *margins[OTHER[across_top]].values()]
        notation = Notation([column.cells for column in read], grid, dialect)
        given = ", ".join([value, *margins["source"], *margins["target"]])
        lie = ", with the sources across the top" * transposed
        findings.account.append(f"{chosen.caption.where}: a matrix with {given}{lie} ({grid.form})")

        def table(nodes: list[Strip], role: Role, margin: Margin) -> Cells:
            columns = {name: [s.cells[node.at] for node in nodes] for name, s in margin.items()}
            columns["name"] = [node.label for node in nodes]
            first = min((strip.line for strip in margin.values()), default=0)
            origin = grid.origin([max(node.line, first) for node in nodes])
            declared = NODES[role].under(dialect).declared
            amounts = [(s.where, s.label) for name, s in margin.items() if name not in declared]
            return Cells(origin, columns, notation, subject="name", amounts=amounts)

        edges = _edges(grid, nodes, value, notation, strips.dated, findings)
        return Links(edges, {role: table(nodes[role], role, margins[role]) for role in sides})


def _edges(
    grid: Grid,
    nodes: dict[Role, list[Strip]],
    value: str,
    notation: Notation,
    dated: bool,
    findings: Findings,
) -> Cells:
    sources, targets = nodes["source"], nodes["target"]
    if sum(len(target.cells) - target.cells.count("") for target in targets) > limits.EDGES:
        raise InputError(f"{grid.label}: too many edges. The limit is {limits.EDGES:,}")
    texts = {cell for source in sources for cell in source.cells if not cell[-1:].isdigit()}
    closed = {"", *(cell for cell in texts if is_no_route(cell, endless=value == "cost"))}
    routes = [(s, t) for s in sources for t in targets if s.cells[t.at] not in closed]
    if len(closed) > 1:
        marks = ", ".join(map(quoted, sorted(closed - {""})))
        findings.account.append(f"{grid.label}: {marks} is read as no route")
    columns = {
        "source": [source.label for source, _ in routes],
        "target": [target.label for _, target in routes],
        value: [source.cells[target.at] for source, target in routes],
    }
    if dated:
        columns["period"] = [source.period or target.period for source, target in routes]
    origin = grid.origin([max(source.line, target.line) for source, target in routes])
    subject = "source" if sources and sources[0].kind == "column" else "target"
    return Cells(origin, columns, notation, subject=subject)


def _require_values(chosen: Chosen, sheets: Sequence[str]) -> None:
    """Shipments must never be read as costs, which may be to one side or on another sheet."""
    caption = chosen.caption
    whole = Caption(caption.where, caption.corner, [caption.name, *caption.titles])
    others = (Caption("", text) for text in (*sheets, *(c.label for c in chosen.strips.columns)))
    costs = "".join(f", not from {one}" for one in others if one.of_values)
    words = set(said.words_of(caption.corner))
    flows = words & said.FLOW and words <= said.FLOW | said.PLAIN | said.AMOUNT
    titled = Caption("", "", caption.titles).of_values
    if (flows and not titled) or (sheets and costs and whole.of_flows):
        raise InputError(
            f"{caption.where}: the costs would be read from the block {whole}"
            f"{costs}. Put the supply and demand beside the costs. If these are the costs, write "
            "cost in the corner"
        )


def _require_one_of_each(columns: list[Strip], caption: Caption) -> None:
    counts = Counter(column.label for column in columns)
    if sum(count > 1 for count in counts.values()) > 1:
        raise InputError(
            f"{caption.where}: there is a second block to the right of {caption}. Keep only the "
            "costs, with the supply to their right and the demand under them"
        )
