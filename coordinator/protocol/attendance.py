"""Who takes part, where a run may go on without some nodes, and the bounds that the rest have."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from coordinator.network.feasibility import obstacles
from coordinator.network.network import Network
from coordinator.network.shortage import remaining
from otnode.link.wire import Narrowing
from otnode.model.groups import Flags

_MOST_RETURNS = 5
"""Each return sets the others back. A node that keeps leaving must not keep them from a plan."""


class Attendance:
    """`called` holds the nodes that may have proposed, and so must still have their journals.
    `returning` holds absent nodes that have joined since."""

    def __init__(self, network: Network) -> None:
        self._network = self.remaining = network
        self.edges = {side.names[at]: network.edges_of(side, at) for side, at in network.nodes()}
        self.absent: frozenset[str] = frozenset()
        self.present = list(network.names)
        self.called: set[str] = set()
        self.returning: set[str] = set()
        self.narrowings: dict[str, Narrowing] = {}
        self._returns: Counter[str] = Counter()
        self.knocked = False

    def in_order(self, names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in self._network.names if name in names)

    def knock(self, name: str) -> None:
        if self._returns[name] < _MOST_RETURNS:
            self.returning.add(name)
            self.knocked = True

    def admit(self, absent: frozenset[str]) -> tuple[str, ...]:
        """The returning nodes that can be taken in. One whose bounds cannot be met stays out, and
        is tried again when another comes or goes."""
        self.knocked, back = False, set(self.returning)
        if back and self.obstacle(absent - back):
            back.clear()
            for name in self.in_order(self.returning):
                if not self.obstacle(absent - back - {name}):
                    back.add(name)
        self.returning -= back
        return self.in_order(back)

    def obstacle(self, absent: Collection[str]) -> str | None:
        """Why there would be no plan without these nodes."""
        if self._closed(absent).all():
            return "no edge remains"
        return (
            "; ".join(each.message for each in obstacles(remaining(self._network, absent))) or None
        )

    def without(self, absent: Collection[str]) -> None:
        self._returns.update(self.absent.difference(absent))
        network, closed = self._network, self._closed(absent)
        self.absent, self.remaining = frozenset(absent), remaining(network, absent)
        self.present = [name for name in network.names if name not in self.absent]
        self.narrowings = {}
        for declared, side in zip(network.sides, self.remaining.sides, strict=True):
            for name, before, now in zip(side.names, declared.minimum, side.minimum, strict=True):
                places = tuple(np.flatnonzero(closed[self.edges[name]]).tolist())
                if places or now != before:
                    self.narrowings[name] = Narrowing(places, float(now))

    def _closed(self, absent: Collection[str]) -> Flags:
        closed = np.zeros(self._network.edges, dtype=np.bool_)
        for name in absent:
            closed[self.edges[name]] = True
        return closed
