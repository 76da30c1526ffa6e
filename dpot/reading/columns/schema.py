"""The columns that a table may have, and the headings that name them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

from dpot.model.spelling import folded, key_of
from dpot.reading.columns.vocabulary import SECRET
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.grid import PADDING, Row

_UNIT = re.compile(r"(?<=.)[(\[][^(\[]*[)\]]$")
_WIDEST_GUESSED = 100


class Fit(IntEnum):
    CLEAR = 0
    """A synonym, with nothing but plain words beside it."""
    LIKELY = 1
    """It holds a known word among others. The user is told how it is read."""
    ALONE = 2
    """It counts only if the table has no other numbers that could be meant."""


@dataclass(frozen=True)
class Guess:
    """What a heading that names no column would mean, `unless` the table names one of these."""

    column: str
    fit: Fit = Fit.CLEAR
    unless: Sequence[str] = ()


@dataclass(frozen=True)
class Schema:
    """The columns of one table. `table` is its name under [files], if it is a scenario's.

    `aliases` count only when no heading has the column's own name, and `guess` only after that.
    `extras` matter only to some runs, so they never stop a table from being read, and neither does
    a column of words under a `lenient` heading. A near miss of a `guarded` column is an error,
    because ignoring it could leave a value unprotected. `refused` and `doubtful` map columns that
    belong elsewhere to the advice to give. `likeliest` is what unknown numbers would be.
    """

    text: Sequence[str]
    numbers: Sequence[str]
    required: Sequence[str]
    table: str = ""
    aliases: Mapping[str, str] = field(default_factory=dict)
    guess: Callable[[str, bool], Guess | None] = lambda heading, private: None
    extras: Sequence[str] = ()
    lenient: Sequence[str] = ()
    guarded: Sequence[str] = ()
    refused: Mapping[str, str] = field(default_factory=dict)
    doubtful: Mapping[str, str] = field(default_factory=dict)
    likeliest: str = ""
    dialect: Dialect = field(default_factory=Dialect)

    def under(self, dialect: Dialect) -> "Schema":
        return replace(self, dialect=dialect)

    @property
    def columns(self) -> list[str]:
        return [*self.text, *self.numbers, *self.extras]

    @property
    def declared(self) -> Mapping[str, Sequence[str]]:
        return self.dialect.headings.get(self.table, {})

    def declared_as(self, heading: str) -> str | None:
        return self._declared.get(folded(heading)) if self._declared else None

    def column_of(self, heading: str) -> str | None:
        """The column that a heading is declared to be, or names outright."""
        if column := self.declared_as(heading):
            return column
        column = self._by_key.get(key_of(heading))
        if column is None and not (self.guarded and is_marked_secret(heading)):
            # "utility (target)" is no public utility in some unit.
            column = self._by_key.get(key_of(without_unit(heading)))
            column = None if column in self.guarded else column
        return None if column in self.declared or self.dialect.ignores(heading) else column

    def guess_of(self, heading: str) -> Guess | None:
        return None if self.dialect.ignores(heading) else self.guess(heading, self.dialect.private)

    def named_in(self, row: Row) -> set[str]:
        return {column for cell in set(row) if (column := self.column_of(cell))} - {*self.extras}

    def guessed_in(self, row: Row) -> set[str]:
        cells = row if len(row) <= _WIDEST_GUESSED else ()
        return {guess.column for cell in cells if (guess := self.guess_of(cell))}

    def score(self, row: Row) -> float:
        named = self.named_in(row)
        found = named | self.guessed_in(row)
        if found and "name" in self.required and not row[0]:  # as pandas writes its index
            found.add("name")
        return len(named) + 0.5 * (len(found) > 1 and found >= {*self.required})

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {key_of(name): name for name in self.columns} | dict(self.aliases)

    @cached_property
    def _declared(self) -> dict[str, str]:
        return {folded(one): column for column, given in self.declared.items() for one in given}


def without_unit(heading: str) -> str:
    """ "max (tonnes)" becomes "max"."""
    return _UNIT.sub("", heading[:200].strip(PADDING))


def is_marked_secret(heading: str) -> bool:
    """Such as "cost (private)"."""
    remark = _UNIT.search(heading[:200].strip(PADDING))
    return remark is not None and key_of(remark[0]) in SECRET
