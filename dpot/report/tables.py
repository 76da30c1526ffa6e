"""The report's tables. Each stops at a size in bytes, and says what it left out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import escape

import numpy as np

from dpot.report.facts import Facts, Spent, largest_first, on_bounds
from dpot.results.text import counted, number, rounded_up, shown
from otnode.model.groups import Floats
from otnode.model.side import Side

Row = tuple[str | float, ...]

_CELL_BYTES = 9


@dataclass(frozen=True)
class Table:
    headings: tuple[str, ...]
    rows: list[Row]
    left_out: int


def plan_table(facts: Facts) -> Table | None:
    """The edges in use, largest first."""
    network, columns = facts.network, _plans(facts, "Amount")
    if not columns:
        return None
    amounts = np.array([*columns.values()])
    order = largest_first(*amounts)
    order = order[amounts[:, order].any(axis=0)]
    rows = (
        (
            shown(network.source_names[network.source[edge]]),
            shown(network.target_names[network.target[edge]]),
            *amounts[:, edge].tolist(),
        )
        for edge in order
    )
    return _fitted(("Source", "Target", *columns), rows, len(order), 1_000_000)


def bounds_table(facts: Facts, side: Side, names: tuple[str, ...]) -> Table:
    """One side's nodes, largest total first."""
    plans = _plans(facts, "Total")
    columns = {heading: facts.network.totals(side, plan) for heading, plan in plans.items()}
    first = next(iter(columns.values()), side.maximum)
    standing: list[list[str]] = []
    if facts.plan is not None:
        low, high = on_bounds(side, first)
        labels = ["fixed", "at max", "nothing", "at min"]
        cases = [low & high, high, first <= 0, low]
        standing.append(np.select(cases, labels, "between").tolist())
    numbers = np.array([side.minimum, *columns.values(), side.maximum])
    rows = (
        (shown(names[node]), *numbers[:, node].tolist(), *(column[node] for column in standing))
        for node in largest_first(first)
    )
    headings = (side.role.capitalize(), "Min", *columns, "Max", *["Status"] * len(standing))
    return _fitted(
        headings, rows, len(names), max(100_000, 1_100_000 * len(names) // len(facts.spent))
    )


def privacy_table(facts: Facts) -> Table | None:
    """Nodes that spent the same share a row. The weakest privacy comes first."""
    if not facts.protected:
        return None
    alike: dict[tuple[Spent, str], list[str]] = defaultdict(list)
    for side, node in facts.network.nodes():
        if side.has_secret[node]:
            alike[facts.spent[side.names[node]], side.role].append(side.names[node])
    earlier = any(spent.all_runs > spent.one for spent, _ in alike)

    def rows() -> Iterator[Row]:
        for (spent, role), names in sorted(alike.items(), reverse=True):
            some = shown(", ".join(names[:30]), 50)
            who = f"{counted(len(names), role)}: {some}" if len(names) > 1 else shown(names[0])
            yield who, *map(rounded_up, spent[: 3 + earlier])

    headings = ("Nodes", "ε, one value", "ε at δ", "ε, all its values")
    return _fitted(headings + ("ε, all its runs",) * earlier, rows(), len(alike), 200_000)


def _plans(facts: Facts, heading: str) -> dict[str, Floats]:
    plans = {heading: facts.plan, "Central planner": facts.truth.best if facts.truth else None}
    return {name: plan for name, plan in plans.items() if plan is not None}


def _fitted(headings: tuple[str, ...], rows: Iterable[Row], count: int, room: int) -> Table:
    kept = []
    for row in rows:
        room -= sum(_CELL_BYTES + _bytes(cell) for cell in row) + _CELL_BYTES
        if room < 0:
            break
        kept.append(row)
    return Table(headings, kept, count - len(kept))


def _bytes(cell: str | float) -> int:
    if isinstance(cell, str):
        return len(escape(cell).encode())
    return len(f' data-n="{cell:.7g}"{number(cell)}')
