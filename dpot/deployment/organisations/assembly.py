"""Turn the cards in a folder into the tables of a public description.

Rows are in an order that follows from names alone, whatever the cards' files are called.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from dpot.deployment.organisations.cards import (
    EDGE_COLUMNS,
    NODE_COLUMNS,
    SUFFIX,
    Card,
    Entry,
    read_card,
    respelling,
)
from dpot.deployment.parties import PARTIES_FILE
from dpot.model.ordering import name_key
from dpot.model.problems import quoted
from dpot.model.spelling import suggestion
from otnode.disk.files import replacing
from otnode.disk.plans import spreadsheet_safe
from otnode.model.errors import InputError
from otnode.model.side import ROLES

SETTINGS_FILE = "scenario.toml"
_Cells = dict[str, str | float]


def assemble_tables(folder: Path) -> list[str]:
    """Returns the periods that the cards name, in order."""
    cards = _read_cards(folder)
    if not (folder / SETTINGS_FILE).is_file():
        raise InputError(
            f"{folder / SETTINGS_FILE} is missing. It holds what the parties have agreed, such as:",
            '  [privacy]\n  mechanism = "input"\n  epsilon = 2\n  target_range = [1, 9]',
        )
    tables: dict[str, list[_Cells]] = {
        PARTIES_FILE: [_party(card) for card in cards],
        **{f"{role}s.csv": list(_nodes(cards, role)) for role in ROLES},
        "edges.csv": list(_edges(_respelt(cards))),
    }
    if not tables["edges.csv"]:
        raise InputError(f"{folder}: no card lists an edge. A source or a target can list its own")
    if not (folder / PARTIES_FILE).exists() and any((folder / name).exists() for name in tables):
        raise InputError(f"{folder} holds a scenario's tables, which would be lost: move them")
    for name, rows in tables.items():
        _write(folder / name, rows)
    return sorted({entry.period for card in cards for entry in card.entries} - {""})


def _read_cards(folder: Path) -> list[Card]:
    paths = sorted(path for path in folder.glob(f"*{SUFFIX}") if not path.name.startswith("."))
    cards: dict[tuple[str, str], tuple[Path, Card]] = {}
    for path, card in zip(paths, map(read_card, paths), strict=True):
        earlier, _ = cards.setdefault((card.role, card.name), (path, card))
        if earlier != path:
            who = f"{card.role} {quoted(card.name)}" if card.name else "coordinator"
            raise InputError(f"{earlier} and {path.name} are both cards of the {who}: keep one")
    for role in (*ROLES, "coordinator"):
        if not any(found == role for found, _ in cards):
            raise InputError(f"{folder} holds no {SUFFIX} file of a {role}. `dpot card` makes one")
    return [cards[who][1] for who in sorted(cards, key=lambda who: (who[0], name_key(who[1])))]


def _party(card: Card) -> _Cells:
    holds = card.holds.name.lower() if card.role in ROLES else ""
    texts = {"role": card.role, "name": card.name, "holds": holds}
    return {**texts, "address": card.address, "key": card.key}


def _nodes(cards: list[Card], role: str) -> Iterator[_Cells]:
    for card in (card for card in cards if card.role == role):
        own = (entry for entry in card.entries if not entry.neighbour)
        for entry in sorted(own, key=lambda entry: entry.period):
            yield {"name": card.name, "period": entry.period, **entry.numbers}


def _respelt(cards: list[Card]) -> list[Card]:
    """With each neighbour named as on its own card."""
    meant = {role: respelling(card.name for card in cards if card.role == role) for role in ROLES}

    def entries(card: Card) -> tuple[Entry, ...]:
        name = meant[ROLES[card.role == "source"]]
        return tuple(entry._replace(neighbour=name(entry.neighbour)) for entry in card.entries)

    return [replace(card, entries=entries(card)) for card in cards]


def _edges(cards: list[Card]) -> Iterator[_Cells]:
    """Either end may list an edge. A party that lists any gets no other."""
    listed = {(card.role, card.name): card.neighbours for card in cards}
    pairs: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    problems = []
    for card in cards:
        other, who = ROLES[card.role == "source"], f"the card of {quoted(card.name)}"
        for entry in (entry for entry in card.entries if entry.neighbour):
            ends, theirs = (card.name, entry.neighbour), listed.get((other, entry.neighbour))
            pairs[ends if card.role == "source" else (ends[1], ends[0])].append(entry)
            named = f"{who} lists the {other} {quoted(entry.neighbour)}"
            if theirs is None:
                hint = suggestion(entry.neighbour, [n for role, n in listed if role == other])
                problems.append(f"{named}, which has no card{hint}")
            elif theirs and card.name not in theirs:
                problems.append(f"{named}, whose own card lists other edges but not this one")
    if problems:
        raise InputError(*dict.fromkeys(problems))
    for source, target in sorted(pairs, key=lambda pair: [name_key(name) for name in pair]):
        entries = pairs[source, target]
        for period in sorted({entry.period for entry in entries} - {""}) or [""]:
            cells: _Cells = {"source": source, "target": target, "period": period}
            for entry in (entry for entry in entries if entry.period in ("", period)):
                for column, number in entry.numbers.items():
                    if cells.setdefault(column, number) != number:
                        raise InputError(
                            f"the cards of {quoted(source)} and {quoted(target)} give their edge "
                            f"a different {column}: {cells[column]:g} and {number:g}"
                        )
            yield cells


def _write(path: Path, rows: list[_Cells]) -> None:
    texts = ("role", "name", "source", "target", "period", "holds", "address", "key")
    known = dict.fromkeys((*texts, *EDGE_COLUMNS, *NODE_COLUMNS))
    columns = [column for column in known if any(row.get(column, "") != "" for row in rows)]
    with replacing(path) as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_spelt(row.get(column, "")) for column in columns] for row in rows)


def _spelt(cell: str | float) -> str:
    return spreadsheet_safe(cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")
