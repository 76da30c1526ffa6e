"""Hold the description against a party's own table, and make its `private.json`."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from dpot.checking.tallying import tallied
from dpot.deployment.organisations.agreement import Choices
from dpot.deployment.organisations.description import Description
from dpot.deployment.organisations.own_table import RECORDS, TABLE, OwnTable, own_file
from dpot.model.limits import NO_LIMIT
from dpot.model.problems import quoted
from dpot.model.records import Headings, Records
from dpot.model.scenario import Edges, Nodes
from dpot.model.settings import Settings
from dpot.reading.files.dialect import Dialect
from dpot.reading.records.table import records_in
from otnode.allocation import typed_names
from otnode.memory.folder import NodeConfig
from otnode.memory.values import PRIVATE_FILE, write_private
from otnode.model.errors import InputError
from otnode.model.side import Holds
from otnode.privacy.private import PrivateValues

_COUNT = "Only if a row stands for that many different people, give --count-column HEADING"
_FIELDS = {"min": "minimum", "max": "maximum"}
_NO_BOUNDS = {"min": 0.0, "max": math.inf}


def require_as_on_card(table: OwnTable, description: Description, config: NodeConfig) -> None:
    """Whoever assembled the description may have changed a card, or have an old one."""
    if problems := list(_departures(table, description, config)):
        advice = "If your table has changed, send a new card (`dpot card`) to be assembled again"
        raise InputError(*(f"{table.path.name}: {one}" for one in problems[:25]), advice)


def write_values(
    folder: Path,
    table: OwnTable | None,
    description: Description,
    config: NodeConfig,
    choices: Choices,
) -> list[str]:
    """From the party's records or its table. With neither, it has written `private.json` itself.
    Returns notes on the records, which are for their owner alone."""
    node, scenario, records = config.node, description.scenario, own_file(folder, RECORDS)
    own, *others = typed_names(config)
    if not node.has_secret[0]:
        return []
    if scenario.recorded(node.role):
        if records is None:
            raise InputError(f"the description plans from records, and {folder} has no records.csv")
        edges = [(own, other) for other in others]
        headings = _headings(scenario.settings, choices)
        rows = _own_records(records, headings, choices)
        settings = replace(scenario.settings, record_columns=headings)
        private, notes = tallied(rows, settings, node, edges, own=True)
        write_private(folder, config, private)
        return notes
    if table is None:
        _require_private_file(folder, config)
    elif records is not None:
        raise InputError(f"{records} is there, but the description has no [records] for it")
    else:
        given = table.of_period(node.terms.period, others)
        used = [given["" if table.holds == Holds.NODE else other] for other in others]
        values = np.array([row.value for row in used])
        dated = np.array([bool(row.entry.period) for row in used])
        write_private(folder, config, PrivateValues(values, dated=dated))
    return []


def _headings(settings: Settings, choices: Choices) -> Headings:
    """A count makes one row stand for many people, so the party alone can say that it has one."""
    headings = dict(settings.record_columns or {})
    if choices.count_column is not None:
        return headings | {"count": choices.count_column}
    if "count" in headings:
        raise InputError(f"the description would read a count from your records. {_COUNT}")
    return headings


def _own_records(path: Path, headings: Headings, choices: Choices) -> Records:
    """The reader would also look for its headings among the first rows. A description could then
    give a person's name as a heading, and watch for a refusal. Nor does it choose the encoding."""
    records = records_in(path, Dialect(choices.encoding, choices.decimal), headings)
    if next(records.rows())[0] != 1:
        raise InputError(
            f"{path}: its first line must have the headings that the description reads"
        )
    if "count" in records.columns(headings) and choices.count_column is None:
        raise InputError(f"{path} has a column headed count. {_COUNT}. Otherwise, rename it")
    return records


def _departures(table: OwnTable, description: Description, config: NodeConfig) -> Iterator[str]:
    role, (own, *others) = config.node.role, typed_names(config)
    if (role, own) != (table.role, table.name):
        yield f"the description gives your key to the {role} {quoted(own)}"
        return
    rows, parties = table.of_period(config.node.terms.period, others), description.parties
    if (holds := parties.holds[config.name]) != table.holds:
        yield f"you hold {table.holds.name.lower()}, but the description says {holds.name.lower()}"
    if (address := parties.addresses.get(config.name, table.address)) != table.address:
        yield f"your address is {table.address}, but the description says {address}"
    nodes, ends, _ = description.scenario.columns(role)
    at = nodes.names.index(own)
    yield from _numbers("your", _NO_BOUNDS | rows[""].entry.numbers, nodes, at)
    if not any(row.entry.neighbour for row in table.rows):
        return
    for other in sorted(rows.keys() - {"", *others}):
        yield f"the description lacks your edge with {quoted(other)}"
    for other, edge in zip(others, np.flatnonzero(ends == at).tolist(), strict=True):
        if other not in rows:
            yield f"the description gives you an edge with {quoted(other)}, which you do not list"
        else:
            whose, numbers = f"for {quoted(other)}, your", rows[other].entry.numbers
            yield from _numbers(whose, numbers, description.scenario.edges, edge)


def _numbers(whose: str, own: dict[str, float], table: Nodes | Edges, at: int) -> Iterator[str]:
    for column, number in own.items():
        cells = getattr(table, _FIELDS.get(column, column))
        found = _NO_BOUNDS.get(column, math.nan) if cells is None else float(cells[at])
        if (math.inf if column == "max" and found >= NO_LIMIT else found) != number:
            given = "none" if math.isnan(found) else f"{found:.15g}"
            yield f"{whose} {column} is {number:.15g}, but the description says {given}"


def _require_private_file(folder: Path, config: NodeConfig) -> None:
    if not (folder / PRIVATE_FILE).exists():
        by_edge = ", ".join(
            f"{json.dumps(name, ensure_ascii=False)}: VALUE" for name in config.neighbours
        )
        utility = "VALUE" if config.node.holds[0] == Holds.NODE else f"{{{by_edge}}}"
        raise InputError(
            f"{folder / PRIVATE_FILE} is missing. Keep your private values in {TABLE}.csv, or "
            f'write them there as {{"format": 1, "utility": {utility}}}'
        )
