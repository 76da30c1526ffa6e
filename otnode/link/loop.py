"""Drive a socket-free protocol with a real transport and a real clock."""

import signal
import time
import traceback
from pathlib import Path
from types import FrameType
from typing import Protocol

from otnode.disk.log import Logger
from otnode.link import wire
from otnode.link.transport import Transport
from otnode.model.errors import DpotError, PeerError, RunError


class Party(Protocol):
    outbox: wire.Outbox
    alarm: float
    ended: wire.Stop | None

    def receive(self, peer: str, data: bytes, now: float) -> None: ...
    def wake(self, now: float) -> None: ...
    def give_up(self, error: DpotError) -> None: ...


class _Woken(BaseException):
    """A signal came while the process was waiting for a message."""


def drive(party: Party, transport: Transport) -> wire.Stop:
    """Run until the party ends. A signal ends it with no word to its peers, who wait for it to
    come back, and with exit status 128 plus the signal's number."""
    signals: list[int] = []
    asleep = False

    def note(number: int, _: FrameType | None) -> None:
        signals.append(number)
        if asleep:
            raise _Woken

    signal.signal(signal.SIGTERM, note)
    signal.signal(signal.SIGINT, note)
    clock, outbox, overdue = time.monotonic, party.outbox, 0
    while party.ended is None and not signals:
        try:
            # It sleeps until its alarm: a thousand idle nodes that polled would fill a machine.
            try:
                asleep = True
                arrival = None if signals else transport.receive(party.alarm - clock())
            finally:
                asleep = False
            now = clock()
            if arrival is not None:
                turn(party, arrival, now, transport.log)
            # Unread mail comes before the alarm, or a starved process would blame its peers and
            # repeat what they have already answered. A flood cannot put the alarm off for good.
            overdue = overdue + 1 if now >= party.alarm else 0
            if overdue and party.ended is None and (arrival is None or overdue > transport.room):
                turn(party, None, now, transport.log)
                overdue = 0
        except _Woken:
            break
        except Exception as error:
            party.give_up(explained(error))
        if outbox:
            transport.send(outbox)
    if party.ended is not None:
        return party.ended
    return wire.Stop("", 128 + signals[0], f"stopped by {signal.Signals(signals[0]).name}")


def turn(party: Party, arrival: tuple[str, bytes] | None, now: float, log: Logger) -> None:
    """Hand the party a message and its sender, or with none, wake it."""
    try:
        if arrival is None:
            party.wake(now)
            return
        try:
            party.receive(*arrival, now)
        except PeerError as error:
            log("dropped", peer=arrival[0] or "(coordinator)", why=str(error))
    except Exception as error:
        party.give_up(explained(error))


def explained(error: Exception) -> DpotError:
    """An unforeseen error's own text could quote a private value, so only its place is kept."""
    if isinstance(error, DpotError):
        return error
    if isinstance(error, OSError):
        return RunError(f"{error.filename or 'a file'}: {error.strerror}")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return RunError(f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}")
