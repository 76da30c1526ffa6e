"""Add up the rows of a table of records. An odd row is clamped or dropped, and never refused."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from coordinator.network.names import listed
from dpot.model.periods import is_date, readings
from dpot.model.problems import quoted
from dpot.model.records import Query, Tally
from dpot.reading.files.dialect import Dialect
from dpot.reading.records.cells import Names, number, text, whole_number
from dpot.reading.records.lines import Unfinished
from dpot.reading.records.persons import Persons
from otnode.privacy.person.statistics import row_tally

Row = tuple[int, Sequence[Any] | None]
"""A line's number, and its cells if they could be told apart."""

_MOST_IN_A_ROW = 10**12
_REMEMBERED = 2**16
_EXAMPLES = 3
_OTHER_PERIOD = "of another period"
_CLAMPED = "have a value outside the clamp, and count as its nearer end"
_AMBIGUOUS = (
    'have an ambiguous date, as 01/02/2021 is. Write 2021-02-01, or give dates = "day first" or '
    '"month first" under [files]'
)
_RUNS_ON = (
    "open a quote that they do not close. The next lines are read as rows of their own, and could "
    "count one person several times, which ε does NOT cover. Remove the line breaks from cells"
)


class Counting:
    """`at` gives the positions of each column's cells, in rows of `width` cells. The caches below
    hold what a cell means on its own, so they only save time."""

    def __init__(
        self,
        query: Query,
        at: Mapping[str, Sequence[int]],
        width: int,
        dialect: Dialect,
        delimiter: str | None,
    ) -> None:
        self._query, self._width, self._form = query, width, (dialect.decimal, delimiter)
        self._dates = dialect.dates
        self._places = sorted(query.places, key=str)
        self._index = {place: at for at, place in enumerate(self._places)}
        self._other = "source" if query.role == "target" else "target"
        self._names = [Names({place[end] or "" for place in self._places}) for end in (0, 1)]
        by_edge = any(other is not None for _, other in self._places)
        unused = {self._other: not by_edge, "period": query.period is None}
        unused["value"] = query.statistic.kind == "count"
        self._at = {column: cells for column, cells in at.items() if not unused.get(column)}
        self._faults: Counter[str] = Counter()
        self._lines: dict[str, list[int]] = {}
        self._strangers: dict[str, None] = {}

    def tally(self, label: str, rows: Iterable[Row]) -> Tally:
        counts, totals = [0] * len(self._places), [0] * len(self._places)
        persons = Persons(self._places) if "person" in self._at else None
        for place, value, count, person in self._usable(rows):
            if persons is not None:
                persons.add(person, place, value)
            else:
                counts[place] += count
                totals[place] += count * value
        notes = list(self._notes(label))
        if persons is not None:
            most = self._query.statistic.rows
            for place, value in persons.kept(most):
                counts[place] += 1
                totals[place] += value
            if spread := persons.in_more_nodes_than(self._query.nodes):
                notes.append(
                    f"{label}: {spread:,} person id(s) are at more nodes than nodes_per_person = "
                    f"{self._query.nodes}. If each is one person, ε does NOT hold for them"
                )
            if extra := len(persons) - sum(counts):
                notes.append(f"{label}: {extra:,} row(s) are left out: rows_per_person is {most}")
        if not any(counts):
            period = f" of the period {self._query.period}" if "period" in self._at else ""
            notes.append(f"{label}: no row{period} counts: the plan would follow noise alone")
        return Tally(dict(zip(self._places, zip(counts, totals, strict=True), strict=True)), notes)

    def _usable(self, rows: Iterable[Row]) -> Iterator[tuple[int, int, int, str]]:
        width, needed = self._width, 1 + max((max(at) for at in self._at.values()), default=0)
        period_of = self._reader(["period"], self._period)
        place_of = self._reader([self._query.role, self._other], self._place)
        value_of, count_of = (
            self._reader(["value"], self._value),
            self._reader(["count"], self._count),
        )
        person_at = self._at.get("person", ())
        for line, cells in rows:
            if cells is not None and not any(cells) and not any(map(text, cells)):
                continue
            size = -1 if cells is None else len(cells)
            if unfinished := type(cells) is Unfinished:
                self._note(_RUNS_ON, line)
            # A line that is short of the headings may be the middle of a cell.
            short = size - 1 < needed if unfinished else size < width
            if cells is None or short or (size > width and any(map(text, cells[width:]))):
                if cells is None or any(map(text, cells)):
                    self._note("do not fit the headings", line)
            elif fault := period_of(cells):
                self._note(fault, line)
            elif isinstance(place := place_of(cells), str):
                self._note(place, line)
            elif isinstance(value := value_of(cells), str):
                self._note(value, line)
            elif isinstance(count := count_of(cells), str):
                self._note(count, line)
            elif not all(person := [text(cells[at]) for at in person_at]):
                self._note("have no person", line)
            else:
                if value[1]:
                    self._note(_CLAMPED, line)
                yield place, value[0], count, "\0".join(person)

    def _reader(
        self, columns: list[str], read: Callable[..., Any]
    ) -> Callable[[Sequence[Any]], Any]:
        """Gives `read` each column's cell: None if there is none, and joined if several."""
        groups = [self._at.get(column, ()) for column in columns]
        if not (used := [at for group in groups for at in group]):
            constant = read(*[None] * len(columns))
            return lambda _: constant

        @lru_cache(_REMEMBERED, typed=True)  # typed, or one row's 1 would decide another's True
        def meaning(*found: Any) -> Any:
            cell = dict(zip(used, found, strict=True))
            return read(*(_joined([cell[at] for at in group]) for group in groups))

        pick = itemgetter(*used)
        return (
            (lambda row: meaning(*pick(row))) if len(used) > 1 else lambda row: meaning(pick(row))
        )

    def _period(self, cell: object) -> str | None:
        if cell is None:
            return None
        found = readings(text(cell), self._dates)
        if not found:
            return "have no period"
        if self._query.period not in found:
            odd = is_date(self._query.period or "") and not is_date(found[0])
            return (
                "have a period that is not a plain date, as 2021-01-11 is" if odd else _OTHER_PERIOD
            )
        # Counted in either period, such a row could be counted in both.
        return _AMBIGUOUS if found[1:] else None

    def _place(self, *cells: object) -> int | str:
        node, other = (
            None if cell is None else names.find(text(cell)) or ""
            for cell, names in zip(cells, self._names, strict=True)
        )
        place = self._index.get((self._query.own or "" if node is None else node, other))
        if place is not None:
            return place
        if len(self._strangers) < _EXAMPLES:
            self._strangers[" and ".join(quoted(text(c)) for c in cells if c is not None)] = None
        return "name an unknown " + (self._query.role if other is None else "node or edge")

    def _value(self, cell: object) -> tuple[int, bool] | str:
        statistic = self._query.statistic
        if cell is None:
            return 0, False
        if isinstance(value := number(cell, *self._form), str):
            return f"have a value that {value}"
        return row_tally(statistic, value), not statistic.low <= value <= statistic.high

    def _count(self, cell: object) -> int | str:
        if cell is None:
            return 1
        if isinstance(count := whole_number(cell, *self._form), str):
            return f"have a count that {count}"
        if count < 0 or not (count := min(count, float(_MOST_IN_A_ROW))).is_integer():
            return "have a count that is negative or not whole"
        return int(count)

    def _note(self, fault: str, line: int) -> None:
        self._faults[fault] += 1
        if self._faults[fault] <= _EXAMPLES:
            self._lines.setdefault(fault, []).append(line)

    def _notes(self, label: str) -> Iterator[str]:
        for fault, count in self._faults.items():
            if fault != _OTHER_PERIOD:
                lines = ", ".join(map(str, self._lines[fault])) + ", ..." * (count > _EXAMPLES)
                fate = "" if fault in (_CLAMPED, _RUNS_ON) else " are left out: they"
                names = f", such as {listed(list(self._strangers))}" * fault.startswith("name")
                yield f"{label}, line {lines}: {count:,} row(s){fate} {fault}{names}"


def _joined(cells: list[Any]) -> object:
    if len(cells) == 1:
        return "" if cells[0] is None else cells[0]
    return ", ".join(map(text, cells)) if cells else None
