"""A party's own small table: a row for itself, and one for each edge that it lists.

Only the columns that a card has can reach one. `utility` is private, on every row.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from dpot.deployment.addresses import is_address
from dpot.deployment.organisations.cards import EDGE_COLUMNS, NODE_COLUMNS, Card, Entry, respelling
from dpot.model.limits import NO_LIMIT
from dpot.model.periods import readings
from dpot.model.problems import quoted
from dpot.reading import Table, read_table
from otnode.model.errors import InputError
from otnode.model.side import ROLES, Holds, Role

TABLE = "party"
RECORDS = "records"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_TEXT = (*ROLES, "period", "address", "holds")
_OTHER_HEADINGS = {
    "max": ("maximum", "supply", "capacity", "limit", "demand"),
    "min": ("minimum", "demand"),
}
_PUBLIC = tuple(dict.fromkeys((*NODE_COLUMNS, *EDGE_COLUMNS, *_OTHER_HEADINGS["max"], "minimum")))
_PRIVATE = ("utility", "source_utility", "target_utility")


@dataclass(frozen=True)
class Row:
    where: str
    entry: Entry
    value: float = field(repr=False)


@dataclass(frozen=True)
class OwnTable:
    path: Path
    role: Role
    name: str
    address: str
    holds: Holds
    rows: tuple[Row, ...]
    notes: tuple[str, ...]

    def of_period(self, period: str | None, neighbours: Iterable[str]) -> dict[str, Row]:
        """By neighbour, with the party's own row under the empty name."""
        meant = respelling(neighbours)
        rows = {meant(r.entry.neighbour): r for r in self.rows if r.entry.period in ("", period)}
        if period is None and any(row.entry.period for row in self.rows):
            raise InputError(f"{self.path} has rows for certain periods, so give --period")
        if "" not in rows:
            raise InputError(f"{self.path} has no row for {quoted(self.name)} in period {period}")
        return rows

    def card(self, key: str) -> Card:
        """Numbers that are the same in every period are given once, so that a party which only
        adds each week's private value needs no new card."""
        periods = {row.entry.period for row in self.rows} - {""}
        by_neighbour = defaultdict(list)
        for row in self.rows:
            by_neighbour[row.entry.neighbour].append(row.entry)
        entries: list[Entry] = []
        for first, *later in by_neighbour.values():
            steady = len(later) + 1 == len(periods) and all(
                entry.numbers == first.numbers for entry in later
            )
            entries += [first._replace(period="")] if steady else [first, *later]
        return Card(self.role, self.name, key, self.address, self.holds, tuple(entries))


def own_file(folder: Path, stem: str) -> Path | None:
    names = {stem + suffix for suffix in _SUFFIXES}
    found = sorted(path for path in folder.glob("*") if path.name.lower() in names)
    if len(found) > 1:
        raise InputError(f"{folder} holds both {found[0].name} and {found[1].name}: keep one")
    return found[0] if found else None


def read_own_table(folder: Path, encoding: str | None, decimal: str | None) -> OwnTable | None:
    """None for a folder that has none."""
    if (path := own_file(folder, TABLE)) is None:
        return None
    # Read twice, so that no private cell can settle the decimal mark of a public one.
    columns = (*_TEXT, *_PUBLIC, *_PRIVATE)
    read = partial(read_table, path, optional=columns, encoding=encoding, decimal=decimal)
    public = read(text=(*_TEXT, *_PRIVATE), numbers=_PUBLIC)
    whole = read(text=_TEXT, numbers=(*_PUBLIC, *_PRIVATE))
    role, name = _identity(path, public)
    rows = _rows(public, whole, role, name)
    address, stated = (_only(path, public, column) for column in ("address", "holds"))
    if role == "source" and not is_address(address):
        raise InputError(
            f"{path}: a source needs an address, at which its targets can dial it: a host and a "
            "port, as in 192.0.2.7:7001"
        )
    has_values = not whole.numbers.keys().isdisjoint(_PRIVATE)
    holds = _holds(path, rows, has_values, own_file(folder, RECORDS), stated.lower())
    return OwnTable(path, role, name, address * (role == "source"), holds, rows, whole.notes)


def _identity(path: Path, table: Table) -> tuple[Role, str]:
    """A row with one end is the party's own."""
    rows = range(max(map(len, table.text.values()), default=0))
    ends = [[(role, _cell(table, role, at)) for role in ROLES] for at in rows]
    named = [[end for end in pair if end[1]] for pair in ends]
    found = {pair[0] for pair in named if len(pair) == 1}
    if len(found) != 1:
        raise InputError(
            f"{path}: exactly one party must have a row of its own, with its name under `source` "
            f"or under `target` and the other blank. This table has {len(found) or 'none'}"
        )
    return found.pop()


def _rows(public: Table, whole: Table, role: Role, own: str) -> tuple[Row, ...]:
    other = ROLES[role == "source"]
    values = {
        whole.where(at): value
        for column in ("utility", f"{role}_utility")
        for at, value in enumerate(whole.numbers.get(column, ()))
        if not math.isnan(value)
    }
    rows, problems = [], []
    seen: dict[str, set[str]] = defaultdict(set)
    for at, name in enumerate(public.text[role]):
        where, neighbour = public.where(at), _cell(public, other, at)
        period, *others = readings(_cell(public, "period", at)) or ("",)
        numbers, known = _numbers(public, at), EDGE_COLUMNS if neighbour else NODE_COLUMNS
        if name != own:
            problems.append(f"{where}: every row needs {quoted(own)} under {role}")
        elif others:
            problems.append(f"{where}: the period can be {period} or {others[0]}: write it so")
        elif seen[neighbour] and (not period or seen[neighbour] & {"", period}):
            problems.append(f"{where}: a second row for {quoted(neighbour or own)}")
        elif _cell(public, f"{other}_utility", at):
            problems.append(f"{where}: {other}_utility is for that {other}'s own table")
        for column, number in numbers.items():
            if column not in known:
                place = "your own row" if neighbour else "an edge's row"
                problems.append(f"{where}: {column} belongs on {place}")
            elif math.isinf(number):
                problems.append(f"{where}: {column} must be finite")
        seen[neighbour].add(period)
        rows.append(Row(where, Entry(neighbour, period, numbers), values.get(where, math.nan)))
    if problems:
        raise InputError(*problems)
    return tuple(rows)


def _numbers(table: Table, at: int) -> dict[str, float]:
    """Under the card's headings, which mean what they do in a scenario."""
    numbers = {}
    for column in dict.fromkeys((*NODE_COLUMNS, *EDGE_COLUMNS)):
        headings = (column, *_OTHER_HEADINGS.get(column, ()))
        cells = (float(table.numbers[h][at]) for h in headings if h in table.numbers)
        number = next((cell for cell in cells if not math.isnan(cell)), None)
        if number is not None and not (column == "max" and number >= NO_LIMIT):
            numbers[column] = number
    return numbers


def _holds(
    path: Path, rows: tuple[Row, ...], has_values: bool, records: Path | None, stated: str
) -> Holds:
    """A blank where a value is due is refused. To declare "nothing" would publish the blank."""
    if records is not None and has_values:
        raise InputError(
            f"{path} has a utility column, and {records.name} lies beside it: keep one"
        )
    if stated not in (("", "node", "edge") if records else ("",)):
        raise InputError(f"{path}: holds is node or edge, and only for a party that has records")
    if not has_values:
        return Holds[stated.upper() or "NODE"] if records else Holds.NOTHING
    by_edge = any(row.entry.neighbour and not math.isnan(row.value) for row in rows)
    problems = [
        f"{row.where}: utility is blank. If you hold no private value, delete that column"
        if math.isnan(row.value)
        else f"{row.where}: give one utility on your own row, or one on each edge's, but not both"
        for row in rows
        if math.isnan(row.value) == (bool(row.entry.neighbour) == by_edge)
    ]
    if problems:
        raise InputError(*problems)
    return Holds.EDGE if by_edge else Holds.NODE


def _only(path: Path, table: Table, column: str) -> str:
    first, *others = set(table.text.get(column, ())) - {""} or {""}
    if others:
        raise InputError(f"{path}: give your own {column} alone, and no other")
    return first


def _cell(table: Table, column: str, at: int) -> str:
    return table.text[column][at] if column in table.text else ""
