"""`private.json`: a node's own values, and what its owner alone must be told about them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from otnode.disk.files import reading_json, write_json
from otnode.memory.folder import NodeConfig
from otnode.memory.store import spending_of
from otnode.model.errors import InputError
from otnode.model.side import Holds
from otnode.privacy.mechanisms import mechanism_of, require_declared
from otnode.privacy.private import PrivateValues, on_levels
from otnode.step.utilities import utility_of

FORMAT = 2
"""Format 1 holds `utility` alone, and is still written if there is nothing else."""
PRIVATE_FILE = "private.json"
LONE_REDRAW = (
    "A redraw costs ε again, and shows in the node's total: if only some nodes redraw, everyone "
    "sees which, and can guess that their values changed."
)


def write_private(folder: Path, config: NodeConfig, private: PrivateValues) -> None:
    def by_edge(cells: list[Any]) -> Any:
        if not config.node.has_secret[0]:
            return None
        single = config.node.holds[0] == Holds.NODE
        return cells[0] if single else dict(zip(config.neighbours, cells, strict=True))

    more: dict[str, Any] = {"paid": True} if private.paid else {}
    if private.dated.any() and private.dated.all():
        more["period"] = config.node.terms.period
    if private.tallies():
        more |= {"tallies": by_edge(list(private.tallies())), "of": _tallied_under(config)}
    content = {"format": FORMAT if more else 1, "utility": by_edge(private.reveal().tolist())}
    write_json(folder / PRIVATE_FILE, content | more, secret=True, durable=config.deployed)


def read_private(folder: Path, config: NodeConfig) -> PrivateValues:
    """Whoever writes a description chooses `levels`, and must learn nothing from a refusal. So a
    value between two levels is taken as the nearer one. With no mechanism they choose the range
    too, so a value is then clipped to it. Any other range is the party's own."""
    private = _as_written(folder, config)
    if not private.paid:
        values, terms = private.reveal(), config.node.terms
        if config.node.has_secret[0] and not mechanism_of(terms.mechanism).protects:
            least = utility_of(terms.utility).least_value
            values = np.clip(values, *terms.value_range or (least, np.inf))
        private = PrivateValues(on_levels(values, terms), private.tallies(), private.dated)
    try:
        require_declared(config.node, private)
    except InputError as error:
        raise InputError(f"{folder / PRIVATE_FILE}: {error}") from None
    return private


def owners_notes(folder: Path, config: NodeConfig) -> list[str]:
    """These depend on private values. They go to the owner's terminal, and into no file."""
    private, notes = read_private(folder, config), []
    if (private.reveal() != _as_written(folder, config).reveal()).any():
        notes.append(
            f"{config.name}: a private value is off the declared levels or range, and counts as "
            "the nearest level or end"
        )
    edited = spending_of(folder / config.state, config).edited(private)
    if edited is not False:
        cause = "were edited after" if edited else "may have been edited since"
        notes.append(
            f"{config.name}: its private values {cause} its randomised copy was drawn. The plan "
            "uses that copy, and NOT any new values, until a new period or a redraw. " + LONE_REDRAW
        )
    return notes


def _as_written(folder: Path, config: NodeConfig) -> PrivateValues:
    """`utility` is one number, or a number for each neighbour, as the node has declared."""
    path, node, edges = folder / PRIVATE_FILE, config.node, len(config.neighbours)
    if not node.has_secret[0] and not path.exists():
        return PrivateValues(np.zeros(edges))
    with reading_json(path, FORMAT) as content:
        if not node.has_secret[0]:
            if content["utility"] is not None and edges:
                raise InputError(f"{path}: {config.name} has declared that it holds no value")
            return PrivateValues(np.zeros(edges))
        values = _by_edge(path, config, content["utility"])
        if not all(type(value) in (int, float) for value in values):
            raise InputError(f'{path}: a value in "utility" is not a number')
        # A deployed node pays for its own copy, whatever its files say.
        paid, tallies = content.get("paid") is True and not config.deployed, []
        if node.terms.statistic is not None and not paid:
            if content.get("of") != _tallied_under(config):
                raise InputError(f"{path}: not made from records under these terms. Join again")
            tallies = [(int(a), int(b)) for a, b in _by_edge(path, config, content["tallies"])]
        period = content.get("period")
        if period is not None and period != node.terms.period:
            raise InputError(f"{path}: it is for the period {period}, and the run is not")
        dated = np.full(edges, period is not None)
        return PrivateValues(np.array(values, dtype=np.float64), tallies, dated, paid)


def _by_edge(path: Path, config: NodeConfig, entry: Any) -> list[Any]:
    if config.node.holds[0] == Holds.NODE:
        return [entry] * len(config.neighbours)
    if not isinstance(entry, dict) or entry.keys() != config.neighbours.keys():
        expected = ", ".join(list(config.neighbours)[:8])
        raise InputError(f'{path}: "utility" needs one number for each neighbour ({expected})')
    return [entry[name] for name in config.neighbours]


def _tallied_under(config: NodeConfig) -> dict[str, Any]:
    """The noise is sized to these terms, so tallies that were made under others cannot be used."""
    terms = config.node.terms
    return {"period": terms.period} | (asdict(terms.statistic) if terms.statistic else {})
