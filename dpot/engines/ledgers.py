"""`--ledger`: give a local run's nodes what deployed ones have, their charges and releases.

The bench holds every private value anyway. So it draws and pays for all the nodes, by their own
rules, before any engine starts, and hands each one its copy in place of its values.
"""

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from coordinator.network.names import file_stems, listed
from dpot.checking.preparation import Prepared
from dpot.engines.options import RunOptions
from otnode.disk.files import locked, reading_json, write_json
from otnode.memory.spending import Spending
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import limit_to_json
from otnode.privacy.private import PrivateValues

FORMAT = 1
MARK_FILE = "ledgers.json"
MOST_NODES = 20_000
_SHOWN = 8
_WRITERS = 16
"""A disk forces many small files at once in little more time than one."""


class Ledgers:
    """A folder with one for each node that has had private values. Make it with `opened`."""

    def __init__(self, folder: Path, prepared: Prepared, options: RunOptions) -> None:
        network, self._prepared, self._options = prepared.network, prepared, options
        self._nodes: dict[str, tuple[Path, Spending, PrivateValues]] = {}
        typed = network.source_names + network.target_names
        for (side, node), name in zip(network.nodes(), typed, strict=True):
            home = folder / f"{side.role}s" / _home(name)
            if side.has_secret[node] or home.exists():  # it may have had values before
                others = network.neighbours(side, node)
                private = prepared.private[side.role].at(side.edges_of(node))
                spending = Spending(home, side.only(node), others, options.seed)
                self._nodes[side.names[node]] = home, spending, private

    def admit(self, run: str) -> None:
        """Raises InputError unless every node can pay. Nothing is changed."""
        problems, redraw = [], self._options.redraw
        for name, (_, spending, private) in self._nodes.items():
            try:
                spending.prepare(private)
                spending.require_redraw() if redraw and spending.kept else spending.admit(run)
            except InputError as error:
                problems.append(f"{name}: {error}")
        if problems:
            more = [f"and {len(problems) - _SHOWN:,} more"] * (len(problems) > _SHOWN)
            raise InputError(*problems[:_SHOWN], *more)
        edited = [name for name, (_, one, own) in self._nodes.items() if one.edited(own)]
        if edited and not redraw:
            self._options.warn(
                f"the private values of {listed(edited)} were edited after the ledger's copy was "
                "drawn. The plan uses that copy, and NOT the new values. Give a new --period, or "
                "--redraw: then every node draws again and is charged, so nobody sees who edited"
            )

    def charge(self, run: str) -> Prepared:
        """Pay for the run. Returns the scenario with the copies that were paid for."""

        def pay(name: str) -> Floats | None:
            home, spending, private = self._nodes[name]
            home.mkdir(parents=True, exist_ok=True)
            if self._options.redraw:
                spending.redraw()
            return spending.commit(run, private)

        with ThreadPoolExecutor(_WRITERS) as pool:
            copies = dict(zip(self._nodes, pool.map(pay, self._nodes), strict=True))
        network, private = self._prepared.network, dict(self._prepared.private)
        for side in network.sides if network.mechanism.keeps_copy else ():
            values = np.zeros(network.edges)
            for node in np.flatnonzero(side.has_secret).tolist():
                values[side.edges_of(node)] = copies[side.names[node]]
            private[side.role] = PrivateValues(values, paid=True)
        return replace(self._prepared, private=private)

    def spent(self) -> dict[str, float | None]:
        totals = {name: limit_to_json(one.spent()) for name, (_, one, _) in self._nodes.items()}
        return dict.fromkeys(self._prepared.network.names, 0.0) | totals


@contextmanager
def opened(prepared: Prepared, options: RunOptions) -> Iterator[Ledgers | None]:
    """None for a run with no ledger. No other run can use the folder meanwhile."""
    if (folder := options.ledger) is None:
        if any(
            side.terms.statistic and side.terms.statistic.memory for side in prepared.network.sides
        ):
            options.warn("memory has no effect without --ledger, which keeps the earlier periods")
        yield None
        return
    if (count := len(prepared.network.names)) > MOST_NODES:
        raise InputError(f"a ledger folder takes {MOST_NODES:,} nodes, and this has {count:,}")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not (folder / MARK_FILE).exists():
            if any(not entry.name.startswith(".") for entry in folder.iterdir()):
                raise InputError(f"{folder} is not empty, and holds no ledgers: choose another")
            write_json(folder / MARK_FILE, {"format": FORMAT})
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    with reading_json(folder / MARK_FILE, FORMAT):
        pass
    with locked(folder):
        yield Ledgers(folder, prepared, options)


def _home(name: str) -> str:
    """From the name alone, so that a node finds its ledger whoever else takes part."""
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{file_stems([name])[name].partition('--')[0]}--{digest[:16]}"
