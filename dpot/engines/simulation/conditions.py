"""Read a file of network conditions. See docs/simulation.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from coordinator.network.network import Network
from dpot.engines.options import RunOptions
from dpot.model.problems import SHOWN, quoted
from dpot.model.spelling import suggestion
from dpot.reading.files.toml_file import read_toml
from otnode.link.conditions import FORMAT, Conditions, Deed, Event
from otnode.link.wire import COORDINATOR
from otnode.model.errors import InputError
from otnode.privacy.private import undeclared

MOST_ENTRIES = 10_000
LONGEST = 86_400
"""The most seconds that any one condition may take."""

_TOP = ("format", "latency", "jitter", "loss", "node", "event")
_NODE = ("name", "slow", "latency", "misstates")
_EVENT = ("round", "node", "does", "seconds")
_LASTING = ("crash", "cut")


class _Table:
    """One table of the file. What is wrong with it is added to `problems`, with its line."""

    def __init__(self, file: "_File", place: str, entries: dict[str, Any], keys: Sequence[str]):
        self._file, self._place, self.entries = file, place, entries
        for key in entries:
            if key not in keys:
                hint = suggestion(key, keys) or f". The keys here are {', '.join(keys)}"
                if key in _TOP:
                    hint = ". It belongs at the top, before any [[node]] or [[event]]"
                self.refuse(key, f"unknown key {quoted(key)}{hint}")

    def refuse(self, key: str, cause: str) -> None:
        file = self._file
        # A key, a table that is written where a key was expected, or else this table's own line.
        places = [(self._place, key), (f"{key}.0", ""), (key, ""), (self._place, "")]
        places.append(("", self._place.partition(".")[0]))
        line = next((file.lines[place] for place in places if place in file.lines), 1)
        file.problems.append((line, cause))

    def seconds(self, key: str) -> float:
        value = self.entries.get(key, 0)
        if type(value) in (int, float) and 0 <= value <= LONGEST:
            return float(value)
        self.refuse(key, f"{key} must be a number of seconds from 0 to {LONGEST:,}, such as 0.05")
        return 0.0

    def node(self, key: str) -> str | None:
        name, known = self.entries.get(key), self._file.nodes
        name = str(name) if type(name) is int else name
        if not isinstance(name, str):
            self.refuse(key, f'it needs {key} = "NAME", a node of the scenario')
        elif name in known:
            return name
        elif name == "coordinator":
            return COORDINATOR
        elif f"{name} (source)" in known:
            both = f"{quoted(name + ' (source)')} or {quoted(name + ' (target)')}"
            self.refuse(key, f"two nodes are called {quoted(name)}. Write {both}")
        else:
            hint = "" if len(self._file.problems) > SHOWN else suggestion(name, known)
            self.refuse(key, f"the scenario has no node {quoted(name)}{hint}")
        return None

    def tables(self, key: str, keys: Sequence[str]) -> Iterator["_Table"]:
        listed = self.entries.get(key, [])
        if not isinstance(listed, list) or not all(isinstance(one, dict) for one in listed):
            self.refuse(key, f"write [[{key}]], with two brackets, above each {key}'s keys")
        elif len(listed) > MOST_ENTRIES:
            self.refuse(key, f"{len(listed):,} of [[{key}]], and the limit is {MOST_ENTRIES:,}")
        else:
            for number, entries in enumerate(listed):
                yield _Table(self._file, f"{key}.{number}", entries, keys)


class _File:
    def __init__(self, path: Path, network: Network) -> None:
        self.document, self.lines = read_toml(path)
        self.nodes = {side.names[node]: (side, node) for side, node in network.nodes()}
        self.problems: list[tuple[int, str]] = []
        self.slow: dict[str, float] = {}
        self.latencies: dict[str, float] = {}
        self.misstates: dict[str, float] = {}
        self.events: list[Event] = []
        self._described: set[str] = set()
        self._moves: dict[tuple[str, str], int] = {}

    def add_node(self, table: _Table) -> None:
        if (name := table.node("name")) is None:
            return
        if name in self._described:
            table.refuse("name", f"a second [[node]] for {quoted(name or 'coordinator')}")
        self._described.add(name)
        for key, into in (("slow", self.slow), ("latency", self.latencies)):
            if key in table.entries:
                into[name] = table.seconds(key)
        if (value := table.entries.get("misstates")) is None:
            return
        side, node = self.nodes.get(name, (None, 0))
        if side is None or not side.has_secret[node]:
            table.refuse(
                "misstates", f"{name or 'the coordinator'} has no private value to misstate"
            )
        elif side.terms.statistic is not None:
            table.refuse("misstates", f"{name}'s values come from its records: edit those instead")
        elif type(value) not in (int, float) or not abs(value) < 1e100:
            table.refuse("misstates", "misstates must be a number")
        elif undeclared(np.array([float(value)]), side.terms).any():
            table.refuse(
                "misstates", f"misstates must fit the {side.role}s' declared range and levels"
            )
        else:
            self.misstates[name] = float(value)

    def add_event(self, table: _Table) -> None:
        name, seconds = table.node("node"), table.seconds("seconds")
        round, does = table.entries.get("round"), table.entries.get("does", "")
        if type(round) is not int or round < 0:
            table.refuse("round", "it needs round = a whole number, or 0 for before the run starts")
        elif does not in get_args(Deed):
            table.refuse("does", 'it needs does = "leave", "join", "crash" or "cut"')
        elif does in _LASTING and "seconds" not in table.entries:
            table.refuse("does", f"a {does} needs `seconds`, which says how long it lasts")
        elif does not in _LASTING and "seconds" in table.entries:
            table.refuse("seconds", f'"{does}" is for good. Only a crash or a cut takes `seconds`')
        elif does not in _LASTING and name == COORDINATOR:
            table.refuse("does", f"the coordinator can crash or be cut, but cannot {does}")
        elif name is not None:
            self.events.append(Event(round, name, does, seconds))
            if does not in _LASTING:
                self._add_move(table, self.events[-1])

    def _add_move(self, table: _Table, event: Event) -> None:
        name, moves = event.node, self._moves
        if (name, event.does) in moves:
            table.refuse("does", f"{name} can {event.does} only once")
        moves[name, event.does] = event.round
        if moves.get((name, "join"), -1) >= moves.get((name, "leave"), np.inf):
            table.refuse(
                "does", f"{name} leaves for good, and cannot join later. Use a cut or crash"
            )


def under_conditions(options: RunOptions, path: Path, network: Network) -> RunOptions:
    """Raises InputError with every problem in the file."""
    file = _File(path, network)
    top = _Table(file, "", file.document, _TOP)
    if file.document.get("format", FORMAT) != FORMAT:
        top.refuse("format", f"this dpot reads conditions of format {FORMAT}")
    latency, jitter, loss = (
        top.seconds("latency"),
        top.seconds("jitter"),
        top.entries.get("loss", 0),
    )
    if type(loss) not in (int, float) or not 0 <= loss <= 1:
        top.refuse("loss", "loss must be a chance from 0 to 1, such as 0.02 for 2%")
    for table in top.tables("node", _NODE):
        file.add_node(table)
    for table in top.tables("event", _EVENT):
        file.add_event(table)
    if problems := sorted(file.problems)[:SHOWN]:
        raise InputError(*(f"{path.name}, line {line}: {cause}" for line, cause in problems))
    conditions = Conditions(
        latency, jitter, float(loss), file.slow, file.latencies, tuple(file.events), options.seed
    )
    return replace(options, conditions=conditions, misstates=file.misstates)
