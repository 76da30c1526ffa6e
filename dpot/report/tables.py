"""The report's tables, as HTML. Each stops at a size in bytes, and says what it left out."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np

from coordinator.network.names import counted
from dpot.report.study import Subject
from dpot.report.study.changes import difference
from dpot.report.study.facts import Facts, Spent
from dpot.report.study.standing import largest_first, snapped
from dpot.results.text import listed, number, rounded_up, shown, signed
from otnode.model.groups import Floats
from otnode.model.side import Role

LONG = 120
"""Rows: about three printed pages."""

_ALARMS = ("short", "left out")


class Column(NamedTuple):
    """`cell` gives a row's markup, with all text escaped."""

    heading: str
    cell: Callable[[int], str]
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[str]
    left_out: int

    @property
    def size(self) -> int:
        return sum(len(row.encode()) for row in self.rows)


def node_table(subject: Subject, role: Role, room: int) -> Table:
    """Those that are short or left out, then the rest, then those that are gone. They go by
    amount, or by name if there are too many to look through on paper."""
    facts, nodes = subject.facts, subject.facts.standings[role]
    side, status, network = nodes.side, nodes.status, facts.network
    change = subject.changes.sides[role] if subject.changes else None
    gone = change.gone if change else {}
    was = np.array([*gone.values()])
    columns = [_words(role.capitalize(), [*nodes.names, *gone])]
    if facts.plan is not None:
        verb = "Sends" if role == "source" else "Receives"
        columns.append(_numbers(f"{verb} ({facts.measure})", nodes.totals, strong=True))
        if nodes.short.any():
            columns.append(_numbers("Short by", np.where(nodes.short > 0, nodes.short, np.nan)))
        if role == "source":
            columns.append(_numbers("Left unsent", np.maximum(side.maximum - nodes.totals, 0)))
        if change is not None:
            columns.append(_numbers("Change", np.append(change.difference, -was), signed))
            before = np.where(change.came, np.nan, change.before)
            columns.append(_numbers("Before", np.append(before, was)))
            pairs = zip(status, change.came, strict=True)
            status = [f"{word}, new" if came else word for word, came in pairs]
        if nodes.per_head is not None:
            rates, words = nodes.per_head
            columns.append(_numbers(words.capitalize(), rates, lambda rate: number(rate, 3)))
        if subject.luck is not None:
            columns += _ranges(subject.luck.totals[role])
    if facts.truth is not None:
        best = snapped(network.totals(side, facts.truth.best), side.minimum, side.maximum)
        columns.append(_numbers("Central planner", best))
    if facts.plan is not None or nodes.absent.any():
        status = status if facts.plan is not None else ["left out" * away for away in nodes.absent]
        columns.append(_words("Status", status + ["gone"] * len(gone), _ALARMS))
    columns += [_numbers("Min", nodes.asked), _numbers("Max", side.maximum)]
    extras = {
        "Pack": network.pack if role == "source" else None,
        "Weight": side.weight,
        "Population": nodes.population,
    }
    columns += [
        _numbers(heading, values)
        for heading, values in extras.items()
        if values is not None and not np.isnan(values).all()
    ]
    order = nodes.ranked(side.maximum if facts.plan is None else nodes.totals)
    usual = ~nodes.absent & (nodes.short == 0)
    order = order[np.argsort(usual[order], kind="stable")]
    rows = [*order.tolist(), *range(len(order), len(order) + len(gone))]
    if len(order) <= LONG:
        return _fitted(columns, rows, room)
    names, groups = [*nodes.names, *gone], [*usual.tolist(), *[2] * len(gone)]
    return _fitted(columns, rows, room, lambda row: (groups[row], names[row].casefold()))


def route_table(subject: Subject, room: int) -> Table | None:
    """The edges that carry something, here or in a plan beside it, or have a limit."""
    facts, changes, network = subject.facts, subject.changes, subject.facts.network
    if facts.plan is None and facts.truth is None:
        return None
    closed = changes.closed if changes else {}
    was = np.array([*closed.values()])
    columns, amounts, ties = [], [], np.zeros(network.edges, dtype=np.int64)
    for at, (role, nodes) in enumerate(facts.standings.items()):
        names = [nodes.names[node] for node in network.ends(role).tolist()]
        columns.append(_words(role.capitalize(), names + [ends[at] for ends in closed]))
        ties = ties * len(nodes.names) + nodes.alphabet[network.ends(role)]
    if facts.plan is not None:
        columns.append(_numbers(f"Amount ({facts.measure})", facts.plan, strong=True))
        amounts.append(facts.plan)
        if network.pack is not None:
            columns.append(_numbers("Packs", facts.plan / network.pack[network.source]))
        if changes is not None:
            step = np.append(difference(facts.plan, changes.edges), -was)
            columns.append(_numbers("Change", step, signed))
            amounts.append(changes.edges)
        if subject.luck is not None:
            columns += _ranges(subject.luck.edges)
    if facts.truth is not None:
        columns.append(_numbers("Central planner", facts.truth.best))
        amounts.append(facts.truth.best)
    wanted = np.any(amounts, axis=0)
    if network.routes is not None:
        least, most = network.routes
        columns += [_numbers("Min", least), _numbers("Max", most)]
        wanted |= (least > 0) | np.isfinite(most)
    order = largest_first(*amounts, ties=ties)
    more = range(network.edges, network.edges + len(closed))
    return _fitted(columns, [*order[wanted[order]].tolist(), *more], room)


def privacy_table(facts: Facts, room: int) -> Table | None:
    """Nodes that spent the same share a row. The weakest privacy comes first."""
    if not facts.protected:
        return None
    alike: dict[tuple[Spent, str], list[str]] = defaultdict(list)
    for side, node in facts.network.nodes():
        if side.has_secret[node]:
            alike[facts.spent[side.names[node]], side.role].append(side.names[node])
    groups = sorted(alike.items(), reverse=True)
    who = [
        f"{counted(len(names), role)}: {shown(', '.join(sorted(names)[:30]), 50)}"
        if len(names) > 1
        else names[0]
        for (_, role), names in groups
    ]
    one, at_delta, together, all_runs = np.array([spent for (spent, _), _ in groups]).T
    figures = {"ε, one person": one}
    if facts.unit != "person":
        figures = {"ε, one value": one, "ε at δ": at_delta, "ε, all its values": together}
    if (all_runs > one).any():
        figures["ε, all its runs"] = all_runs
    columns = [
        _numbers(heading, values, lambda epsilon: number(rounded_up(epsilon)))
        for heading, values in figures.items()
    ]
    return _fitted([_words("Nodes", who), *columns], range(len(who)), room)


def waiting_table(subject: Subject, room: int) -> Table | None:
    facts, delays, network = subject.facts, subject.delays, subject.facts.network
    if not facts.timed:
        return None
    places = {side.names[node]: (side, node) for side, node in network.nodes()}
    waited = {name: facts.waited_for.get(name, 0.0) for name in places}
    names = [name for name in sorted(places) if waited[name] or name in delays.holds]
    names.sort(key=lambda name: (-delays.held(name), -waited[name]))

    def neighbours(row: int) -> str:
        others = sorted(network.neighbours(*places[names[row]]))
        return _text(listed([shown(name, 30) for name in others[:4]], len(others)))

    seconds = {"Seconds held\u00a0up": [*map(delays.held, names)]} if delays.holds else {}
    seconds["Neighbours' seconds"] = [waited[name] for name in names]
    columns = [_words("Node", names), Column("Its neighbours", neighbours, numeric=False)]
    columns += [
        _numbers(heading, np.array(values), lambda wait: number(wait, 3))
        for heading, values in seconds.items()
    ]
    return _fitted(columns, range(len(names)), room)


def _text(words: str, style: str = "t") -> str:
    return f'<td class="{style}">{escape(shown(words))}</td>'


def _words(heading: str, words: Sequence[str], alarms: tuple[str, ...] = ()) -> Column:
    def cell(row: int) -> str:
        return _text(words[row], "t alarm" if words[row].startswith(alarms) else "t")

    return Column(heading, cell, numeric=False)


def _numbers(
    heading: str, values: Floats, form: Callable[[float], str] = number, *, strong: bool = False
) -> Column:
    """Blank for NaN, and for rows past the last value."""

    def cell(row: int) -> str:
        if row >= len(values) or math.isnan(value := float(values[row])):
            return "<td></td>"
        return f"<td><b>{form(value)}</b></td>" if strong else f"<td>{form(value)}</td>"

    return Column(heading, cell)


def _ranges(span: Floats) -> list[Column]:
    """It sorts by width. There is no column if luck moves nothing."""
    low, high = span

    def cell(row: int) -> str:
        if row >= len(low):
            return "<td></td>"
        if number(low[row]) == number(high[row]):
            return '<td data-n="0">steady</td>'
        width = high[row] - low[row]
        return f'<td data-n="{width:.4g}">{number(low[row])} to {number(high[row])}</td>'

    return [Column("Range by luck", cell)] * bool((high > low).any())


def _fitted(
    columns: list[Column],
    order: Sequence[int],
    room: int,
    key: Callable[[int], tuple[int, str]] | None = None,
) -> Table:
    """The first rows of `order` that fit, in that order or by `key`."""
    rows = {}
    for at in order:
        row = f"<tr>{''.join(column.cell(at) for column in columns)}</tr>\n"
        room -= len(row.encode())
        if room < 0:
            break
        rows[at] = row
    kept = sorted(rows, key=key) if key else rows
    return Table(columns, [rows[at] for at in kept], len(order) - len(rows))
