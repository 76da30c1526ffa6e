"""Keep a node out of a run until it has found its peers' hosts. Joining is what costs ε."""

from collections.abc import Collection

from otnode.link import wire
from otnode.link.transport import Transport
from otnode.model.errors import DpotError, InputError

_POLL = 0.02
_NOTICE_SECONDS = 2.0


class Lookout:
    """A party that says nothing, and ends once every name has resolved. It gives up if `patience`
    seconds pass in which none does. Peers that are not `needed` are only waited for briefly."""

    def __init__(self, transport: Transport, needed: Collection[str], patience: float) -> None:
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: wire.Stop | None = None
        self._transport, self._needed, self._patience = transport, needed, patience
        self._left, self._since, self._noticed = -1, 0.0, False

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Whatever is lost here is asked for again."""

    def wake(self, now: float) -> None:
        unresolved = self._transport.unresolved()
        if len(unresolved) != self._left:
            self._left, self._since = len(unresolved), now
        waited = now - self._since
        self.alarm = now + max(_POLL, min(waited / 4, 0.5))
        blocking = [why for peer, why in unresolved.items() if peer in self._needed]
        if unresolved and not self._noticed and waited >= min(_NOTICE_SECONDS, self._patience / 2):
            self._noticed = True
            self._transport.log("unresolved", why="; ".join(list(unresolved.values())[:8]))
        if not unresolved or (self._noticed and not blocking):
            self.ended = wire.Stop("", 0, "")
        elif waited >= self._patience:
            self.give_up(InputError("; ".join(blocking[:8])))

    def give_up(self, error: DpotError) -> None:
        self.ended = wire.Stop("", error.exit_status, str(error))
