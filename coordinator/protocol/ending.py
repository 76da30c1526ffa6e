"""Tell every node how the run ended, again and again until it says that it has heard."""

from coordinator.protocol.attendance import Attendance
from coordinator.protocol.links import Links
from coordinator.record.results import Tally
from coordinator.steering.negotiation import Outcome
from otnode.disk.log import Logger
from otnode.link import wire
from otnode.model.errors import RunError

_BRIEFLY = 5.0
"""How long to wait for a node that has no plan to lose."""


class Ending:
    def __init__(
        self, outcome: Outcome, attendance: Attendance, links: Links, tally: Tally, log: Logger
    ) -> None:
        self._outcome, self._attendance, self._links = outcome, attendance, links
        self._tally, self._log = tally, log
        self.stop = wire.Stop(tally.run, outcome.exit_status, outcome.reason[:4000])
        self._untold = set(attendance.edges)
        if outcome.plan is None:
            self._untold -= links.gone
        tally.unconfirmed = [] if outcome.plan is None else list(attendance.present)
        self._began: float | None = None
        self._again = 0.0
        self._late: set[str] = set()
        # A node says what it sent to its neighbours. Until it does, that is one message a round.
        self._size = len(wire.encode(wire.Proposal(tally.run, tally.rounds, 0.0)))
        guess = sum(map(self._proposals, attendance.edges))
        tally.messages, tally.bytes = tally.messages + guess, tally.bytes + guess * self._size

    def close(self) -> wire.Stop | None:
        """How the run ended, once there is nobody left to wait for."""
        if self._untold:
            return None
        if unconfirmed := self._tally.unconfirmed:
            self._log("unconfirmed", nodes=unconfirmed[:20], count=len(unconfirmed))
        return self.stop

    def hear(self, peer: str, message: wire.Message) -> None:
        if type(message) is wire.Farewell and peer in self._untold:
            self._tally.messages += message.messages - self._proposals(peer)
            self._tally.bytes += message.bytes - self._proposals(peer) * self._size
        if isinstance(message, wire.Stop | wire.Farewell):
            self._untold.discard(peer)
            if isinstance(message, wire.Farewell) or not message.exit_status:
                self._confirm(peer)
            return
        if peer in self._attendance.absent and peer not in self._late:
            self._late.add(peer)
            self._log("late", node=peer)
        self._tell(peer)

    def wake(self, now: float, patience: float, timeout: float) -> None:
        self._began = now if self._began is None else self._began
        waited, absent = now - self._began, self._attendance.absent
        if waited > min(_BRIEFLY, timeout):
            self._untold -= absent if self._outcome.plan is not None else set(self._untold)
        if waited > timeout / 4:  # they were told before this coordinator was restarted
            self._untold.intersection_update(self._links.heard)
        if waited > timeout:
            self._untold.clear()
        if now >= self._again:
            self._again = now + min(max(patience, waited / 2), timeout / 10)
            for name in self._attendance.present:
                if name in self._untold:
                    self._tell(name)

    def _confirm(self, peer: str) -> None:
        if peer in self._tally.unconfirmed:
            self._tally.unconfirmed.remove(peer)

    def _proposals(self, name: str) -> int:
        attendance = self._attendance
        return 0 if name in attendance.absent else len(attendance.edges[name]) * self._tally.rounds

    def _tell(self, peer: str) -> None:
        plan, run, revision = self._outcome.plan, self.stop.run, self._links.revisions.get(peer)
        if plan is not None and peer in self._attendance.absent:
            reason = f"{peer} came too late: the plan was made without it"
            self._links.send(peer, wire.Stop(run, RunError.exit_status, reason))
        elif plan is None or revision == 1:
            self._links.send(peer, self.stop)
        elif revision is not None:  # otherwise it will soon say which it understands
            amounts = tuple(plan[self._attendance.edges[peer]].tolist())
            self._links.send(peer, wire.Finish(run, amounts, self._attendance.narrowings.get(peer)))
