"""Which bounds hold the plan that the nodes agreed on, and at what prices."""

from collections import deque
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE
from coordinator.record.trace import TRACE_FILE, Asked, final_round, read_rounds
from coordinator.steering.rounding import finished
from dpot.answers.finished import Finished
from dpot.answers.values import bargained_values
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats
from otnode.model.side import Role


class Room(NamedTuple):
    """How far each amount or total can rise, and fall. It is exactly 0 at a bound."""

    up: Floats
    down: Floats

    def towards(self, sign: int) -> Floats:
        return self.up if sign > 0 else self.down

    @property
    def free(self) -> Flags:
        return (self.up > 0) & (self.down > 0)


class Standing:
    """`amounts` and `totals` are those before any rounding: only they are optimal."""

    def __init__(self, run: Finished) -> None:
        self.run, network = run, run.network
        self.rounded = network.options.whole_units or network.pack is not None
        self.amounts = self._bargained() if self.rounded else run.plan
        self.totals = run.totals(self.amounts)
        least, most = network.limits
        closed = run.absent[run.ends].any(axis=0)
        self.least, self.most = np.where(closed, 0.0, least), np.where(closed, 0.0, most)
        self.minimum = np.where(run.absent, 0.0, run.asked - run.shortfall)
        sizes = self.totals[run.ends].min(axis=0)
        self.edges = self._room(self.amounts, self.least, self.most, sizes)
        self.nodes = self._room(self.totals, self.minimum, run.maximum, self.totals)

    def _room(self, amounts: Floats, least: Floats, most: Floats, size: Floats) -> Room:
        """A gap that the stopping rule could have left counts as none."""
        rough = max(self.run.network.options.tolerance, BOUND_TOLERANCE)
        near = np.maximum(np.minimum(1e-4 * size, 0.5), min(3 * rough, 1e-2) * size)
        return Room(*(np.where(gap > near, gap, 0.0) for gap in (most - amounts, amounts - least)))

    def _bargained(self) -> Floats:
        path = self.run.folder / TRACE_FILE
        last = deque(read_rounds(path), maxlen=1)
        if not last or last[0].step.round != self.run.summary["rounds"]:
            raise InputError(f"{path}: it lacks the last round, which the plan was rounded from")
        target, source = last[0].target, last[0].source
        agreed: Floats = (target + source) / 2 * (np.minimum(target, source) > 0)
        if self.run.absent.any():  # then the network's bounds are not those that held
            return agreed
        options = replace(self.run.network.options, whole_units=False)
        return finished(replace(self.run.network, options=options, pack=None), agreed)

    def is_fixed(self, node: int) -> bool:
        """Whether its minimum is its maximum. One that may have nothing is merely capped."""
        return bool(self.minimum[node] and not self.nodes.up[node] and not self.nodes.down[node])

    @cached_property
    def values(self) -> dict[Role, Floats] | None:
        return bargained_values(self.run)

    def own_value(self, node: int, edge: int) -> tuple[float, float]:
        """The least and the most that a node can have bargained with for a unit on this edge."""
        if not self.run.has_secret[node]:
            return 0.0, 0.0
        if self.values is None:
            return -np.inf, np.inf
        low, high = self.values[self.run.role(node)][:, edge].tolist()
        return low, high

    @cached_property
    def _last(self) -> Asked | None:
        run = self.run
        if not (run.folder / TRACE_FILE).exists():
            return None
        return final_round(run.folder, run.network.edges, run.summary["rounds"])

    def price(self, node: int, edge: int) -> float | None:
        """What one more unit on a free edge adds to the utility, apart from this end's own value.

        The node's last proposal was optimal for it, so the linear term of that step gives it
        away. None if the trace is too thin to rebuild that term, or the proposal was at a limit.
        """
        if (last := self._last) is None:
            return None
        role = self.run.role(node)
        sent = last.round.source if role == "source" else last.round.target
        if not self.least[edge] < sent[edge] < self.most[edge]:
            return None
        public = self.run.network.public[edge] if role == "source" else self.evening(node)
        return float(last.pull[role][edge] - last.eta[edge] * sent[edge] + public)

    def doubt(self, edges: list[int]) -> float:
        """How far apart the prices of these free edges' ends still were, in all."""
        total = 0.0
        for edge in edges:
            source, target = self.run.ends[:, edge].tolist()
            ours, theirs = self.price(source, edge), self.price(target, edge)
            if ours is None or theirs is None:
                return np.inf
            total += abs(ours + theirs - self.run.network.public[edge] - self.evening(target))
        return total

    def evening(self, node: int) -> float:
        """What the fairness term gains from one more unit in a node's total."""
        network = self.run.network
        if self.run.role(node) == "source" or network.targets.weight is None:
            return 0.0
        weight = network.targets.weight[node - len(network.source_names)]
        return float(network.targets.terms.fairness / (1 + self.totals[node] / weight))
