"""The coordinator's links: what it sends, and what it has last heard from each node."""

from coordinator.network.names import listed
from coordinator.protocol.admission import revision_of
from coordinator.record.results import Tally
from otnode.link import wire

_LOSSY = 4
"""So many lost proposals are more than a restart explains."""


class Links:
    """`waiting` holds the nodes that have joined, and `gone` those that need not be told the end.
    `revisions` is empty after a restart, until each node has said more than a report."""

    def __init__(self, outbox: wire.Outbox, tally: Tally) -> None:
        self._outbox, self._tally = outbox, tally
        self.heard: dict[str, float] = {}
        self.waiting: dict[str, wire.Waiting] = {}
        self.revisions: dict[str, int] = {}
        self.gone: set[str] = set()
        self._losses = 0

    @property
    def lossy(self) -> bool:
        return self._losses >= _LOSSY

    def send(self, peer: str, message: wire.Message | bytes) -> None:
        data = message if isinstance(message, bytes) else wire.encode(message)
        self._outbox.append((peer, data))
        self._count(data)

    def read(self, peer: str, data: bytes, now: float) -> wire.Message:
        message = wire.decode(data)
        self._count(data)
        self.heard[peer] = now
        if type(message) is wire.Hello:
            self.revisions[peer] = revision_of(message.declaration)
            self.gone.discard(peer)
        elif type(message) is wire.Waiting:
            self.revisions[peer] = min(max(message.revision, 1), wire.REVISION)
            before = self.waiting.get(peer)
            self._losses += max(message.losses - (before.losses if before else 0), 0)
        return message

    def silent(self, names: list[str], since: float) -> list[str]:
        return [name for name in names if name not in self.heard or self.heard[name] < since]

    def awaited(self, late: list[str]) -> list[str]:
        """Of the nodes that are late, those that do not say that they wait for another."""
        lacking = {name: self.waiting[name].missing for name in late if name in self.waiting}
        return [name for name in late if not lacking.get(name)] or late

    def deadlock(self, late: list[str]) -> str:
        """Why these nodes are late, though they are all alive."""
        cut = [
            f"{name} hears nothing from {listed([str(other)[:80] for other in missing])}"
            for name in late
            if name in self.waiting and (missing := self.waiting[name].missing)
        ]
        return "; ".join(cut[:8]) or f"{listed(late)} did not answer"

    def _count(self, data: bytes) -> None:
        self._tally.messages += 1
        self._tally.bytes += len(data)
