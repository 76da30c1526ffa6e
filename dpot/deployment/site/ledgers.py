"""What the nodes' ledgers mean for their next run. Each function takes nodes by their folders."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from coordinator.network.names import listed
from dpot.model.problems import SHOWN
from otnode.disk.files import locked
from otnode.memory.folder import NodeConfig, read_config
from otnode.memory.spending import Spending
from otnode.memory.store import spending_of
from otnode.memory.values import read_private
from otnode.model.errors import InputError
from otnode.model.side import limit_to_json

Homes = Mapping[Path, NodeConfig]
_NEW_RUN = ""


def require_redraw(nodes: Homes) -> None:
    """All must be able to, since their totals would show who was left out."""
    problems = []
    for home, config in nodes.items():
        try:
            spending_of(home / config.state, config).require_redraw()
        except InputError as error:
            problems.append(f"{config.name}: {error}")
    if problems:
        raise InputError(*_some(problems), "Nothing was redrawn")


def discard_copies(nodes: Homes) -> None:
    for home, config in nodes.items():
        if (state := home / config.state).is_dir():
            with locked(state):
                spending_of(state, config).redraw()


def remember_values(homes: Iterable[Path]) -> None:
    """Release 0.1.0 did not record which values a copy was drawn from. The best evidence is the
    files that are about to be replaced."""
    for home in homes:
        with suppress(InputError):
            config = read_config(home)
            spending, private = spending_of(home / config.state, config), read_private(home, config)
            if spending.edited(private) is None:
                spending.remember(private)


def edits(nodes: Homes) -> list[str]:
    """This depends on private values, and is for the operator's terminal alone."""
    edited = [
        config.name
        for home, config, spending in _readable(nodes)
        if spending.edited(read_private(home, config))
    ]
    return [
        f"the private values of {listed(edited, SHOWN)} were edited after their randomised copy "
        "was drawn. The plan uses that copy, and NOT the new values. Give a new --period, or "
        "--redraw: then every node draws again and is charged, so nobody sees who edited"
    ] * bool(edited)


def refusals(nodes: Homes) -> list[str]:
    found = []
    for home, config in nodes.items():
        try:
            _spending(home, config).admit(_NEW_RUN)
        except InputError as error:
            found.append(f"{config.name} will refuse a new run: {error}")
    return _some(found)


def totals(nodes: Homes) -> dict[str, float | None]:
    """Each node's ε over all runs, once it has made the next."""
    return {config.name: limit_to_json(one.spent(_NEW_RUN)) for _, config, one in _readable(nodes)}


def _readable(nodes: Homes) -> Iterator[tuple[Path, NodeConfig, Spending]]:
    """A node whose ledger is damaged is among the `refusals`."""
    for home, config in nodes.items():
        with suppress(InputError):
            yield home, config, _spending(home, config)


def _spending(home: Path, config: NodeConfig) -> Spending:
    """As the node will see it. What a run costs depends on whether its data is dated."""
    spending = spending_of(home / config.state, config)
    spending.prepare(read_private(home, config))
    return spending


def _some(lines: list[str]) -> list[str]:
    return lines[:SHOWN] + [f"and {len(lines) - SHOWN:,} more like it"] * (len(lines) > SHOWN)
