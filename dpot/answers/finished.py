"""A run that gave a plan, as anyone may see it. Nothing here reads its `private` folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.description import read_network
from coordinator.network.network import Network
from coordinator.network.programme import node_bounds
from coordinator.record.results import SUMMARY_FILE, read_plan, read_summary
from coordinator.steering.polishing import polished
from dpot.results.result import find_run
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Role


@dataclass(frozen=True, eq=False)
class Finished:
    """A node is its place in `network.names`: the sources come first, and then the targets."""

    folder: Path
    network: Network
    summary: dict[str, Any]
    plan: Floats

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.network.names

    @cached_property
    def is_source(self) -> Flags:
        return np.arange(len(self.names)) < len(self.network.source_names)

    @cached_property
    def has_secret(self) -> Flags:
        return np.concatenate([side.has_secret for side in self.network.sides])

    def role(self, node: int) -> Role:
        return "source" if self.is_source[node] else "target"

    @cached_property
    def ends(self) -> Ints:
        """Two rows: each edge's source, and its target."""
        network = self.network
        return np.stack([network.source, network.target + len(network.source_names)])

    def routes_of(self, node: int) -> tuple[Ints, Ints]:
        """A node's edges, and the node at the other end of each."""
        edges = np.flatnonzero((self.ends == node).any(axis=0))
        return edges, self.ends[:, edges].sum(axis=0) - node

    def totals(self, amounts: Floats) -> Floats:
        return np.concatenate([self.network.totals(side, amounts) for side in self.network.sides])

    @cached_property
    def absent(self) -> Flags:
        away = set(self.summary.get("absent") or ())
        return np.array([name in away for name in self.names])

    @cached_property
    def asked(self) -> Floats:
        """Each node's minimum, before any shortage lowered it."""
        return np.concatenate([self.network.sources.minimum, self.network.as_asked])

    @cached_property
    def shortfall(self) -> Floats:
        cuts = self.summary.get("shortfall") or {}
        return np.array([float(cuts.get(name, 0.0)) for name in self.names])

    @cached_property
    def maximum(self) -> Floats:
        return node_bounds(self.network)[1]


def open_finished(path: Path) -> Finished:
    folder = find_run(path)
    if not (folder / SUMMARY_FILE).exists():
        raise InputError(f"{folder}: this run has not ended. `dpot watch` follows it")
    network, summary = read_network(folder), read_summary(folder)
    if summary["status"] != "converged":
        raise InputError(f"{folder}: this run gave no plan: {summary['reason']}")
    plan = read_plan(folder, network)
    if "unsent" not in summary and not network.options.whole_units:
        # Release 0.1.0 left amounts such as 349.9999853532733. Only their last digits may change.
        clean = polished(network, plan)
        plan = clean if np.allclose(clean, plan, 1e-5, 1e-6 * plan.max(initial=0)) else plan
    return Finished(folder, network, summary, plan)
