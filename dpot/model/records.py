"""A table of records: a row for each event, all of them private. Its headings are not."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from otnode.model.side import Role, Statistic

Headings = Mapping[str, str | Sequence[str]]
"""The `columns` setting: under which of the user's headings each column is."""
Place = tuple[str, str | None]
"""A node's name as typed, and a neighbour's if the statistic is for each edge."""


@dataclass(frozen=True)
class Query:
    """All that a tally may depend on, besides the rows. Every part of it is public.

    In a table that is one node's `own`, the column of its name may be left out. `nodes` is
    `nodes_per_person`, which changes only the notes.
    """

    role: Role
    statistic: Statistic
    period: str | None
    places: frozenset[Place]
    own: str | None = None
    nodes: int = 1


class Tally(NamedTuple):
    """For each place, its rows and the sum of their values on the grid. `notes` are for the data's
    owner alone."""

    sums: Mapping[Place, tuple[int, int]]
    notes: list[str]


class Records(ABC):
    """`label` names the table in messages."""

    label: str

    @abstractmethod
    def rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        """Each row's line and cells, from the headings on. They may be asked for again."""

    @abstractmethod
    def columns(self, headings: Headings) -> frozenset[str]:
        """Which of `RECORD_COLUMNS` it has. Raises InputError if its headings will not do."""

    @abstractmethod
    def tally(self, headings: Headings, query: Query) -> Tally:
        """No row is refused, and none changes how another is read."""


class Unseen(Records):
    """Stands for the records that parties keep to themselves, in a public description."""

    label = "records"

    def __init__(self, role: Role, *, by_edge: bool) -> None:
        self._columns = {"value", *(("source", "target") if by_edge else (role,))}

    def rows(self) -> Iterator[tuple[int, Sequence[Any]]]:
        return iter(())

    def columns(self, headings: Headings) -> frozenset[str]:
        # A description can promise a `person` column only by naming its heading.
        return frozenset(self._columns | {"period"} | ({"person"} & headings.keys()))

    def tally(self, headings: Headings, query: Query) -> Tally:
        return Tally({}, [])
