"""What a user may say about their files when the files cannot say it themselves."""

import json
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field

from dpot.model.spelling import folded


@dataclass(frozen=True)
class Dialect:
    """The `[files]` table, and the other settings that bear on reading.

    `encoding` is that of the files that are not Unicode, and `decimal` the decimal mark. `verbatim`
    keeps the padding of names, and rows named "Total". `headings` gives a table's own headings for
    its columns, and `ignore` the headings, rows and sheets to pass over. `place` words where to
    give one of these, for messages, and is empty for tables in memory.

    `period` picks the rows. `needed` holds the optional columns that the settings put to use, and
    `private` says that they ask for privacy. `dates` is the order of a date's day and month.
    """

    encoding: str | None = None
    decimal: str | None = None
    verbatim: bool = False
    place: str = "under [files] in scenario.toml"
    headings: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    period: str | None = None
    needed: Set[str] = frozenset()
    private: bool = False
    dates: str | None = None

    def ignores(self, heading: str) -> bool:
        return bool(self.ignore) and folded(heading) in map(folded, self.ignore)

    def to_ignore(self, heading: str) -> str:
        return f"give ignore = [{_toml(heading)}] {self.place}" if self.place else "leave it out"

    def to_map(self, table: str, column: str, heading: str) -> str:
        if not self.place:
            return f"name it {column}"
        return f"give {table}.{column} = {_toml(heading)} {self.place}"


def _toml(heading: str) -> str:
    return json.dumps(heading[:80], ensure_ascii=not heading.isprintable())
