"""Match a header's cells to the columns that a table may have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dpot.model.problems import quoted
from dpot.model.spelling import key_of, nearest, suggestion
from dpot.reading.files.findings import Findings
from dpot.reading.files.grid import PADDING, Row
from otnode.model.errors import InputError

_UNIT = re.compile(r"(?<=.)[(\[][^(\[]*[)\]]$")
_PRIVATE_HINT = re.compile(r"epsilon|^beta|beta$|utilit|util$|privacy|mechanism")


def without_unit(heading: str) -> str:
    """ "max (tonnes)" becomes "max"."""
    return _UNIT.sub("", heading[:200].strip(PADDING))


@dataclass(frozen=True)
class Schema:
    """The columns of one table.

    A text column's `aliases` count only when no heading has its own name. A near miss of a
    `guarded` column is an error, because ignoring it could leave a value unprotected. `refused`
    and `doubtful` map columns that belong elsewhere to the advice to give. `extras` matter only to
    some runs, so they never stop a table from being read.
    """

    text: Sequence[str]
    numbers: Sequence[str]
    required: Sequence[str]
    aliases: Mapping[str, str] = field(default_factory=dict)
    guarded: Sequence[str] = ()
    extras: Sequence[str] = ()
    refused: Mapping[str, str] = field(default_factory=dict)
    doubtful: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {key_of(name): name for name in (*self.text, *self.numbers, *self.extras)} | dict(
            self.aliases
        )

    def column_of(self, heading: str) -> str | None:
        if column := self._by_key.get(key_of(heading)):
            return column
        # "utility (target)" is no public utility in some unit.
        column = self._by_key.get(key_of(without_unit(heading)))
        return None if column in self.guarded else column

    def score(self, row: Row) -> int:
        return len({self.column_of(cell) for cell in set(row)} - {None, *self.extras})

    def match(self, header: Row, where: str, findings: Findings) -> dict[str, int]:
        """Each column's place. Raises if the table cannot be read with this header."""
        headings = [cell.strip(PADDING) for cell in header]
        found: dict[str, list[int]] = {}
        for place, heading in enumerate(headings):
            if column := self.column_of(heading):
                found.setdefault(column, []).append(place)
        for column in set(self.text).intersection(found):
            exact = [place for place in found[column] if key_of(headings[place]) == key_of(column)]
            found[column] = exact or found[column]
        found |= {column: found[column][:1] for column in self.extras if column in found}
        used = {place for places in found.values() for place in places}
        unknown = [text for place, text in enumerate(headings) if text and place not in used]
        problems = [
            f"{where}: columns {places[0] + 1} and {places[1] + 1} both give {column}"
            for column, places in found.items()
            if len(places) > 1
        ]
        for column in self.required:
            if column not in found:
                near = nearest(column, unknown)
                hint = f". Is {quoted(near)} meant to be it?" if near else ""
                problems.append(f"{where}: there is no {column} column{hint}")
        if problems:
            raise InputError(*problems)
        for heading in unknown:
            self._judge(heading, where, findings, [c for c in self.numbers if c not in found])
        if unknown:
            findings.account.append(f"{where}: ignored columns {', '.join(map(quoted, unknown))}")
        return {column: places[0] for column, places in found.items()}

    def _judge(self, heading: str, where: str, findings: Findings, absent: list[str]) -> None:
        key, start = key_of(without_unit(heading)), f"{where}: the column {quoted(heading)}"
        words = re.split(r"[\W_]+", heading.casefold())
        if key in self.refused:
            findings.problems.append(f"{start} does not belong here: {self.refused[key]}")
        elif key in self.doubtful:
            findings.notes.append(f"{start} is ignored: {self.doubtful[key]}")
        elif self.guarded and (
            (near := nearest(key, self.guarded))
            or _PRIVATE_HINT.search(key)
            or "eps" in words
            or "budget" in words[:1]
        ):
            meant = nearest(heading, self.guarded) or near
            advice = f"Did you mean {meant!r}?" if meant else f"Use {', '.join(self.guarded)}."
            findings.problems.append(
                f"{start} is unknown, and looks like a privacy column. {advice} "
                "To have it ignored, give it a different name"
            )
        else:
            inside = next((column for column in absent if column in words), key)
            if hint := suggestion(inside, absent):
                findings.notes.append(f"{start} is unknown, and is ignored{hint}")
