"""The reports on one call, from which come its rounds, and who held them up."""

from collections.abc import Iterator, Mapping

import numpy as np

from coordinator.record.trace import Round
from otnode.link.declaration import Declaration
from otnode.link.wire import Report
from otnode.model.errors import PeerError
from otnode.model.groups import Ints
from otnode.step.consensus import Step


class Reports:
    def __init__(
        self, call: Step, began: float, edges: Mapping[str, Ints], nodes: Mapping[str, Declaration]
    ) -> None:
        self.call, self.began, self._edges, self._nodes = call, began, edges, nodes
        self.of: dict[str, Report] = {}
        self.length = max(call.turns, 1)

    def add(self, peer: str, report: Report) -> bool:
        """Whether it is news."""
        number, size = self.call.round, self.length * len(self._edges[peer])
        if report.round != number or len(report.sent) != size:
            raise PeerError(f"a report that does not fit round {number}")
        if self.of.setdefault(peer, report).sent != report.sent:
            raise PeerError(f"a second, different report for round {number}")
        return self.of[peer] is report

    def rounds(self, edges: int) -> Iterator[Round]:
        """An absent node's edges carry nothing."""
        sent = {}
        for role in ("target", "source"):
            names = [name for name in self.of if self._nodes[name]["role"] == role]
            sent[role] = np.zeros((self.length, edges))
            sent[role][:, np.concatenate([self._edges[name] for name in names])] = np.hstack(
                [np.array(self.of[name].sent).reshape(self.length, -1) for name in names]
            )
        step = self.call
        for target, source in zip(sent["target"], sent["source"], strict=True):
            yield Round(step, target, source)
            step = step.following()

    def delays(self) -> Iterator[tuple[str, float]]:
        """A node, and how long one of its neighbours waited for it. In a batch a delay is passed
        on, and a node does not answer for the time that it spent waiting itself."""
        for name, report in self.of.items():
            for other in self._nodes[name]["neighbours"][report.last : report.last + 1]:
                if other in self.of:
                    excused = self.of[other].waited if self.call.turns else 0.0
                    yield other, max(report.waited - excused, 0.0)
