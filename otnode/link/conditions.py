"""Slow links, lost messages and outages, put between a party and whatever carries its messages.

Each party applies them to itself, from its own folder. No message carries any, and a deployed
party reads none.
"""

import heapq
import math
import random
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from otnode.disk.files import reading_json, write_json
from otnode.disk.log import Log
from otnode.link import wire
from otnode.link.loop import Party
from otnode.link.wire import COORDINATOR
from otnode.model.errors import DpotError

FORMAT = 1
CONDITIONS_FILE = "conditions.json"
Deed = Literal["leave", "join", "crash", "cut"]

_KNOCK = b""
"""A node that is to join later cannot know the round. It knocks, and is knocked back in time."""
_KNOCK_SECONDS = 1.0


class Event(NamedTuple):
    round: int
    node: str
    does: Deed
    seconds: float = 0.0


@dataclass(frozen=True)
class Conditions:
    """Times are in seconds. `slow` and `latencies` are by node. A `seed` repeats every chance."""

    latency: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    slow: Mapping[str, float] = field(default_factory=dict)
    latencies: Mapping[str, float] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    seed: int | None = None

    def between(self, one: str, other: str) -> float:
        """A link's latency: the larger of its ends' own, if either has one."""
        own = [self.latencies[end] for end in (one, other) if end in self.latencies]
        return max(own, default=self.latency)

    def around(self, name: str, peers: Iterable[str]) -> "Conditions":
        """The part that one party needs."""
        near = {name, *peers}
        return replace(
            self,
            slow={name: self.slow.get(name, 0.0)},
            latencies={end: self.latencies[end] for end in near if end in self.latencies},
            events=tuple(event for event in self.events if event.node in near),
        )


def write_conditions(folder: Path, conditions: Conditions) -> None:
    write_json(folder / CONDITIONS_FILE, {"format": FORMAT, **asdict(conditions)}, durable=False)


def read_conditions(folder: Path, *, deployed: bool) -> Conditions | None:
    if deployed or not (folder / CONDITIONS_FILE).exists():
        return None
    with reading_json(folder / CONDITIONS_FILE, FORMAT) as content:
        del content["format"]
        content["events"] = tuple(Event(*row) for row in content["events"])
        return Conditions(**content)


class Seat(Protocol):
    """A party's place in a run, which outlasts its crashes."""

    log: Log

    @property
    def round(self) -> int: ...
    def start(self) -> Party:
        """The party, made anew from its files."""


def conditioned(name: str, party: Party, seat: Seat, conditions: Conditions | None) -> Party:
    return party if conditions is None else Conditioned(name, party, seat, conditions)


class Conditioned:
    """A party as its peers find it.

    A message is held here until it is due at the far end. `messages` and `bytes` count all that
    the party has sent, whether or not it arrived.
    """

    def __init__(self, name: str, party: Party, seat: Seat, conditions: Conditions) -> None:
        self.outbox: wire.Outbox = []
        self.alarm = 0.0
        self.ended: wire.Stop | None = None
        self.messages = self.bytes = self._round = 0
        self._name, self._party, self._seat = name, party, seat
        self._conditions, self._log = conditions, seat.log
        seed = conditions.seed
        self._chance = random.Random(None if seed is None else ascii((seed, name))).random
        self._slow = conditions.slow.get(name, 0.0)
        events = sorted(conditions.events, key=lambda event: event.round)
        self._events = [e for e in events if e.node == name and e.does != "join"][::-1]
        joins = [event for event in events if event.does == "join" and event.round]
        self._joins = {event.node: event.round for event in joins if name == COORDINATOR}
        self._knocking: list[tuple[int, str]] = []
        self._away = any(event.node == name for event in joins)
        self._latency: dict[str, float] = {}
        self._last_due: dict[str, float] = {}
        self._flying: list[tuple[float, int, str, bytes]] = []
        self._back: float | None = None
        self._left: wire.Stop | None = None
        self._now = self._busy = self._cut = 0.0

    def receive(self, peer: str, data: bytes, now: float) -> None:
        self._now = now
        try:
            if data == _KNOCK:
                self._knocked(peer)
            elif self._running() and now >= self._cut:
                self._party.receive(peer, data, now)
        finally:
            self._settle()

    def wake(self, now: float) -> None:
        self._now = now
        if self._away:
            self.outbox.append((COORDINATOR, _KNOCK))
        if self._back is not None and now >= self._back:
            self._party, self._back = self._seat.start(), None
        if self._running() and now >= self._party.alarm:
            self._party.wake(now)
        self._settle()

    def give_up(self, error: DpotError) -> None:
        if self._running():
            self._party.give_up(error)
        else:
            self._left, self._back = wire.Stop("", error.exit_status, str(error)), None
        self._settle()

    def _running(self) -> bool:
        return not (self._away or self._left or self._party.ended) and self._back is None

    def _knocked(self, peer: str) -> None:
        if peer in self._joins:
            if (knock := (self._joins[peer], peer)) not in self._knocking:
                heapq.heappush(self._knocking, knock)
        elif self._away and peer == COORDINATOR:
            self._away = False
            self._log("condition", does="join")

    def _settle(self) -> None:
        party, now, flying = self._party, self._now, self._flying
        if (round := self._seat.round) > self._round:
            self._busy = max(self._busy, now) + self._slow
            self._round = round
        while self._events and self._events[-1].round <= self._round and self._running():
            self._befall(self._events.pop())
        while self._knocking and self._knocking[0][0] <= self._round:
            self.outbox.append((heapq.heappop(self._knocking)[1], _KNOCK))
        for peer, data in party.outbox:
            self._launch(peer, data)
        party.outbox.clear()
        while flying and flying[0][0] <= now:
            self.outbox.append(heapq.heappop(flying)[2:])
        if self._running():
            own = party.alarm
        elif self._back is not None:
            own = self._back
        elif ended := self._left or party.ended:
            own, self.ended = math.inf, None if flying else ended
        else:
            own = now + _KNOCK_SECONDS
        self.alarm = min(own, flying[0][0]) if flying else own

    def _befall(self, event: Event) -> None:
        """It comes as the party begins the round, before its messages for that round leave."""
        lasting = {"seconds": event.seconds} if event.seconds else {}
        self._log("condition", does=event.does, **lasting)
        if event.does == "cut":
            self._cut = max(self._cut, self._now + event.seconds)
            return
        self._party.outbox.clear()
        if event.does == "crash":
            self._back = self._now + event.seconds
        else:
            self._left = wire.Stop("", 0, "it left, as the conditions say")

    def _launch(self, peer: str, data: bytes) -> None:
        conditions, now = self._conditions, self._now
        self.messages += 1
        self.bytes += len(data)
        # Last words are spared. Nobody is left to repeat them, so the coordinator would sit out
        # its timeout after a plan, which changes no figure and costs real processes a minute.
        lossy = conditions.loss and self._party.ended is None
        if now < self._cut or (lossy and self._chance() < conditions.loss):
            return
        if (delay := self._latency.get(peer)) is None:
            delay = self._latency[peer] = conditions.between(self._name, peer)
        if conditions.jitter:
            delay = max(0.0, delay + conditions.jitter * (2 * self._chance() - 1))
        # As over TCP, no message overtakes another on its link.
        due = max(max(now, self._busy) + delay, self._last_due.get(peer, 0.0))
        self._last_due[peer] = due
        heapq.heappush(self._flying, (due, self.messages, peer, data))
