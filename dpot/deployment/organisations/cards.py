"""A card: what one party declares in public. No entry of it depends on a private value."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dpot.deployment.addresses import is_address
from dpot.model.ordering import name_key
from dpot.model.spelling import folded
from otnode.disk.files import reading_json, write_json
from otnode.link.keys import is_key
from otnode.model.errors import InputError
from otnode.model.side import ROLES, Holds

FORMAT = 1
SUFFIX = ".card"
LARGEST = 20_000_000
NODE_COLUMNS = (
    *("min", "max", "epsilon", "sensitivity"),
    *("population", "weight", "pack", "latitude", "longitude"),
)
EDGE_COLUMNS = ("cost", "min", "max")


class Entry(NamedTuple):
    """The party's own public numbers, or with a `neighbour` those of that edge. With no `period`
    they hold for every period."""

    neighbour: str
    period: str
    numbers: dict[str, float]


@dataclass(frozen=True)
class Card:
    """`role` is source, target or coordinator."""

    role: str
    name: str
    key: str
    address: str
    holds: Holds
    entries: tuple[Entry, ...] = ()

    @property
    def neighbours(self) -> set[str]:
        """Empty for a party that takes whatever edges the others list."""
        return {entry.neighbour for entry in self.entries} - {""}


def respelling(names: Iterable[str]) -> Callable[[str], str]:
    """Two organisations rarely type one name with the same case, spaces and accents. This gives
    the one of `names` that is meant, or else the name as it was typed."""
    alike = defaultdict(list)
    for name in names:
        alike[folded(name)].append(name)
    return lambda typed: found[0] if len(found := alike.get(folded(typed), [])) == 1 else typed


def write_card(path: Path, card: Card) -> None:
    """In an order that follows from names: a table may be sorted by its private column."""
    entries = sorted(card.entries, key=lambda entry: (name_key(entry.neighbour), entry.period))
    content = {"holds": card.holds.name.lower(), "entries": [one._asdict() for one in entries]}
    write_json(path, {"format": FORMAT, **asdict(card), **content})


def read_card(path: Path) -> Card:
    if path.is_file() and (size := path.stat().st_size) > LARGEST:
        raise InputError(f"{path}: {size:,} bytes, and the limit for a card is {LARGEST:,}")
    with reading_json(path, FORMAT) as content:
        role, name, key, address = (_text(content[k]) for k in ("role", "name", "key", "address"))
        entries = tuple(map(_entry, content["entries"]))
        holdings = {holds.name.lower(): holds for holds in Holds}
        places = {(entry.neighbour, entry.period) for entry in entries}
        if (
            role not in (*ROLES, "coordinator")
            or content["holds"] not in holdings
            or not is_key(key)
            or (role != "target" and not is_address(address))
            or (role in ROLES and not (name and any(not one.neighbour for one in entries)))
            or (role not in ROLES and (name or entries))
            or len(places) < len(entries)
        ):
            raise InputError(f"{path}: not as `dpot card` wrote it. Ask its party for a new one")
        return Card(role, name, key, address, holdings[content["holds"]], entries)


def _entry(content: dict[str, Any]) -> Entry:
    neighbour = _text(content["neighbour"])
    numbers = {column: float(number) for column, number in content["numbers"].items()}
    known = EDGE_COLUMNS if neighbour else NODE_COLUMNS
    if not all(column in known and math.isfinite(number) for column, number in numbers.items()):
        raise ValueError("numbers")
    return Entry(neighbour, _text(content["period"]), numbers)


def _text(entry: object) -> str:
    if not isinstance(entry, str):
        raise TypeError("text")
    entry.encode()  # JSON can spell half a character, which no file can hold
    return entry
