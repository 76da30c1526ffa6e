"""What a run gives back: public values, in the scenario's order where that is known."""

import os
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coordinator.network.description import NETWORK_FILE, read_network
from coordinator.network.network import Network
from coordinator.process import numbered_runs
from coordinator.record.results import SUMMARY_FILE, read_plan, read_summary
from coordinator.record.trace import TRACE_FILE, read_rounds
from coordinator.steering.negotiation import Status
from dpot.model.ordering import Order
from dpot.results.private_folder import read_order
from otnode.model.errors import InputError, RunError
from otnode.model.groups import Floats, Ints
from otnode.model.side import Side
from otnode.step.consensus import Phase


class TracedRound(NamedTuple):
    """One round's proposals, in the order of the scenario's edges."""

    round: int
    phase: Phase
    target_proposal: Floats
    source_proposal: Floats


class Result:
    """Made by `run` and `open_run`. `folder` is None if the run kept no files."""

    def __init__(
        self,
        network: Network,
        status: Status,
        rounds: int,
        plan: Floats | None,
        summary: Callable[[], dict[str, Any]],
        folder: Path | None,
        order: Order | None = None,
    ) -> None:
        self.status, self.rounds, self.folder = status, rounds, folder
        self._network, self._plan, self._summary = network, plan, summary
        sizes = len(network.source_names), len(network.target_names), network.edges
        self._order = order or Order(*map(np.arange, sizes))

    def in_public_order(self) -> "Result":
        """The same run in the order of its files, which says nothing of the scenario's."""
        return Result(
            self._network, self.status, self.rounds, self._plan, self._summary, self.folder
        )

    @cached_property
    def plan(self) -> Floats:
        """The amount on each edge. Raises RunError unless `status` is "converged"."""
        if self._plan is None:
            raise RunError(f"there is no plan: {self.summary['reason']}")
        return self._plan[self._order.edges]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return self._summary()

    @property
    def private(self) -> bool:
        """False under `none`, and for any run with a seed."""
        return bool(self.summary["private"])

    @property
    def epsilon(self) -> dict[str, float]:
        """Each node's total ε for one parameter. It holds only if the run is `private`."""
        sides = zip(self._network.sides, self._order[:2], strict=True)
        return {side.names[at]: side.epsilon(at) for side, rows in sides for at in rows.tolist()}

    @property
    def edges(self) -> list[tuple[str, str]]:
        """Each edge's source and target."""
        network, rows = self._network, self._order.edges
        return [
            (network.source_names[source], network.target_names[target])
            for source, target in zip(network.source[rows], network.target[rows], strict=True)
        ]

    def received(self, plan: Floats | None = None) -> dict[str, float]:
        """Each target's total, under this run's plan or another."""
        network = self._network
        return self._totals(network.targets, network.target_names, self._order.targets, plan)

    def shipped(self, plan: Floats | None = None) -> dict[str, float]:
        """Each source's total, under this run's plan or another."""
        network = self._network
        return self._totals(network.sources, network.source_names, self._order.sources, plan)

    def to_frame(self) -> Any:
        """The plan as a pandas DataFrame, with the columns source, target and amount."""
        try:
            import pandas as pd
        except ImportError:
            raise InputError("to_frame needs pandas: pip install pandas") from None
        return pd.DataFrame(self.edges, columns=["source", "target"]).assign(amount=self.plan)

    def trace(self) -> Iterator[TracedRound]:
        """All that was sent, read from the run folder one round at a time."""
        if self.folder is None:
            raise InputError("this run kept no trace: give it an `out` folder")
        rows = self._order.edges
        return (
            TracedRound(round, phase, target[rows], source[rows])
            for round, phase, target, source in traced_rounds(self.folder)
        )

    def _totals(
        self, side: Side, names: tuple[str, ...], rows: Ints, plan: Floats | None
    ) -> dict[str, float]:
        ends = self._network.ends(side.role)[self._order.edges]
        totals = np.bincount(ends, self.plan if plan is None else plan, len(names))
        return {names[at]: float(totals[at]) for at in rows.tolist()}

    def __repr__(self) -> str:
        privacy = "private" if self.private else "NOT private"
        return f"<Result: {self.status} after {self.rounds} rounds, {privacy}>"


def traced_rounds(folder: Path) -> Iterator[TracedRound]:
    for round in read_rounds(folder / TRACE_FILE):
        yield TracedRound(round.step.round, round.step.phase, round.target, round.source)


def find_run(path: str | os.PathLike[str]) -> Path:
    """`path` is a run folder, or holds numbered ones (maybe under `runs`): then the latest."""
    path = Path(path)
    for folder in (*numbered_runs(path / "runs")[-1:], *numbered_runs(path)[-1:], path):
        if (folder / NETWORK_FILE).is_file():
            return folder
    raise InputError(f"{path}: not a run folder" if path.exists() else f"{path}: no such folder")


def open_run(path: str | os.PathLike[str]) -> Result:
    """The result stored in a run folder."""
    folder = find_run(path)
    if not (folder / SUMMARY_FILE).exists():
        raise InputError(f"{folder}: this run has not ended, or was killed before it could say so")
    network, summary = read_network(folder), read_summary(folder)
    plan = read_plan(folder, network) if summary["status"] == "converged" else None
    return Result(
        network,
        summary["status"],
        summary["rounds"],
        plan,
        lambda: summary,
        folder,
        read_order(folder, network),
    )
