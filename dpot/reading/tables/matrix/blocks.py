"""A sheet with several blocks of the same rows, such as one laid out for Excel's Solver: the
costs in one block, and the shipments with the margins in another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

from dpot.reading.columns.numbers import looks_numeric
from dpot.reading.files.findings import Findings
from dpot.reading.tables.matrix.sense import Caption
from dpot.reading.tables.matrix.strips import Strip, Strips
from otnode.model.errors import InputError


@dataclass(frozen=True)
class _Block:
    """`lead` holds its titles and its header. `places` finds its cell for each of the columns."""

    caption: Caption
    lead: list[Strip]
    rows: list[Strip]
    places: dict[int, int]


@dataclass(frozen=True)
class Chosen:
    """The matrix with the other blocks taken out. `others` names them for a message."""

    strips: Strips
    caption: Caption
    others: str = ""


def one_block(
    strips: Strips, own: Caption, is_margin: Callable[[str], bool], findings: Findings
) -> Chosen:
    """`own` is the caption of the block with the header, as yet without its titles."""
    first: dict[str, Strip] = {}
    for row in strips.rows:
        if row.label in first and row.has_numbers:
            break
        if row.label and not is_margin(row.label) and row.has_numbers:
            first[row.label] = row
    rest = [row for row in strips.rows if first.get(row.label) is not row]
    blocks = [b for rows in (strips.above, rest) for b in _blocks(rows, first, strips, is_margin)]
    taken = {row.line for block in blocks for row in (*block.lead, *block.rows)}
    loose = [
        r for r in strips.above if r.line not in taken and sum(map(looks_numeric, r.cells)) > 1
    ]
    last = max((row.line for row in strips.above if row.line in taken or row in loose), default=0)
    own = replace(own, titles=_titles([row for row in strips.above if row.line > last], ()))
    if loose:
        # They may be the costs, under labels that differ a little.
        lead = [row for row in strips.above if row.line < loose[0].line]
        above = Caption(loose[0].where, "", _titles(lead, {c.label for c in strips.columns}))
        if not own.of_values and (len(loose) >= len(first) or (above.of_values and own.of_flows)):
            raise InputError(
                f"{above.where}: the numbers of the block {above} would be lost, and those of "
                f"{own} read as the costs. If that is right, write cost in its corner. If not, "
                "give the rows of both the same labels"
            )
        findings.notes.append(f"{above.where}: the numbers above the header are ignored")
    if not blocks:
        return Chosen(strips, own)
    captions = " and ".join(str(one) for one in (own, *(block.caption for block in blocks)))
    others = (
        f"{own.where}: the same rows come in {len(blocks) + 1} blocks: {captions}. Keep only the "
        "costs, with the supply to their right and the demand under them"
    )
    rows = [row for row in strips.rows if row.line not in taken]
    end = min((row.line for row in rows if is_margin(row.label)), default=0)
    values = _of_values(own, blocks, strips.columns[0].line, end, others)
    for block in blocks:
        moved = any(at != place for at, place in block.places.items())
        if moved and strips.rows[0].line < block.rows[0].line < end:
            raise InputError(others)
    for caption in (own, *(block.caption for block in blocks)):
        if caption is not (values.caption if values else own):
            findings.notes.append(f"{caption.where}: the cells of the block {caption} are ignored")
    if values:
        rows = _with_values(rows, values, strips.columns, is_margin, others)
    columns = [replace(c, cells=[row.cells[c.at] for row in rows]) for c in strips.columns]
    rows = [replace(row, at=at) for at, row in enumerate(rows)]
    kept = replace(strips, rows=rows, columns=columns)
    return Chosen(kept, values.caption if values else own, others)


def _of_values(
    own: Caption, blocks: list[_Block], top: int, end: int, refusal: str
) -> _Block | None:
    """None for the block with the header, which runs from the line `top` to its margin."""
    valued = [block for block in blocks if block.caption.of_values]
    flows = own.of_flows and not all(block.caption.of_flows for block in blocks)
    if flows and len(valued) == 1:
        return valued[0]
    if own.of_values:
        apart = (b.caption.of_flows or not top < b.rows[0].line < (end or inf) for b in blocks)
    else:
        apart = (
            b.caption.of_flows or (0 < end < b.rows[0].line and b not in valued) for b in blocks
        )
    if flows or not all(apart):
        raise InputError(refusal)
    return None


def _blocks(
    rows: Sequence[Strip], first: dict[str, Strip], strips: Strips, is_margin: Callable[[str], bool]
) -> list[_Block]:
    """The runs of rows that repeat the labels of the `first` block."""
    labels = {column.label for column in strips.columns} - {""}
    runs: list[tuple[list[Strip], dict[str, Strip]]] = []
    lead: list[Strip] = []
    for row in rows:
        if row.label in first and row.has_numbers:
            if lead or not runs or row.label in runs[-1][1]:
                runs.append((lead, {}))
            runs[-1][1][row.label], lead = row, []
        elif is_margin(row.label) or any(looks_numeric(c) and c not in labels for c in row.cells):
            lead = []
        else:
            lead = [*lead, row]
    blocks = []
    for lead, run in runs:
        if len(run) < min(2, len(first)) and not lead:
            continue  # only a name that is used twice
        header = lead[-1] if lead and labels.intersection(lead[-1].cells) else None
        found = {label: at for at, label in reversed([*enumerate(header.cells if header else ())])}
        places = {
            c.at: found.get(c.label, c.at) for c in strips.columns if not header or c.label in found
        }
        start = (lead or [*run.values()])[-1 if lead else 0]
        titles = _titles([row for row in lead if row is not header], labels)
        caption = Caption(start.where, header.label if header else "", titles)
        blocks.append(_Block(caption, lead, [*run.values()], places))
    return blocks


def _titles(rows: Sequence[Strip], labels: Sequence[str] | set[str]) -> list[str]:
    """Without their numbers, which may be private values, since titles are quoted."""
    words = (
        [cell for cell in dict.fromkeys((row.label, *row.cells)) if cell not in labels]
        for row in rows
    )
    titles = (" ".join(cell for cell in row if cell and not looks_numeric(cell)) for row in words)
    return [title for title in titles if title]


def _with_values(
    rows: list[Strip],
    values: _Block,
    columns: list[Strip],
    is_margin: Callable[[str], bool],
    refusal: str,
) -> list[Strip]:
    """Put the costs in place of the shipments. What has no costs is left with no cells."""
    given = {row.label: row for row in values.rows}
    bounds = {column.at for column in columns if is_margin(column.label)}
    margins = [row for row in rows if is_margin(row.label)]
    for column in columns:
        lost = column.at not in {*values.places, *bounds} and _is_no_sum(column)
        if lost and any(looks_numeric(margin.cells[column.at]) for margin in margins):
            raise InputError(refusal)
    changed = []
    for row in rows:
        if own := given.get(row.label):
            cells = {at: own.cells[place] for at, place in values.places.items()}
            cells |= {at: row.cells[at] for at in bounds}
            changed.append(replace(row, cells=[cells.get(c.at, "") for c in columns]))
        elif is_margin(row.label):
            kept = [cell if at in values.places else "" for at, cell in enumerate(row.cells)]
            changed.append(replace(row, cells=kept))
        elif _is_no_sum(row) and any(looks_numeric(row.cells[at]) for at in bounds):
            raise InputError(refusal)
    return changed


def _is_no_sum(strip: Strip) -> bool:
    return bool(strip.label) and not Caption(strip.where, strip.label).of_flows
