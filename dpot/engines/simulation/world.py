"""Parties in one process, on a virtual clock. Waiting takes no real time, and computing no virtual
time."""

import heapq
import math
from collections import deque

from otnode.disk.log import Logger
from otnode.link.loop import Party, turn


class World:
    """Messages arrive at once and in order. Any delay is a party's own: see `Conditioned`."""

    def __init__(self) -> None:
        self.now = 0.0
        self.parties: dict[str, Party] = {}
        self.mail: deque[tuple[str, str, bytes]] = deque()
        self._logs: dict[str, Logger] = {}
        self._alarms: list[tuple[float, str]] = []
        self._set_for: dict[str, float] = {}

    def clock(self) -> float:
        return self.now

    def add(self, name: str, party: Party, log: Logger) -> None:
        """In place of any party of that name."""
        self.parties[name], self._logs[name], self._set_for[name] = party, log, math.inf
        self.collect(name)

    def step(self) -> str | None:
        """Deliver one message, or else go on to the next alarm. Returns who acted, if anyone."""
        arrival = None
        if self.mail:
            sender, name, data = self.mail.popleft()
            arrival = sender, data
        else:
            due, name = heapq.heappop(self._alarms)
            if due != self._set_for[name]:
                return None
            self.now, self._set_for[name] = max(self.now, due), math.inf
        party = self.parties.get(name)
        if party is None or party.ended is not None:
            return None
        if arrival is not None or self.now >= party.alarm:
            turn(party, arrival, self.now, self._logs[name])
        self.collect(name)
        return name

    def collect(self, name: str) -> None:
        """Take a party's messages, and note its alarm."""
        party = self.parties[name]
        if party.outbox:
            self.mail.extend([(name, peer, data) for peer, data in party.outbox])
            party.outbox.clear()
        # An alarm is put off in every round. It is set again only when the old one rings.
        if party.alarm < self._set_for[name]:
            self._set_for[name] = party.alarm
            heapq.heappush(self._alarms, (party.alarm, name))
