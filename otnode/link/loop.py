"""Drive a socket-free protocol with a real transport and a real clock."""

import signal
import time
import traceback
from pathlib import Path
from types import FrameType
from typing import Protocol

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
    clock, outbox = time.monotonic, party.outbox
    now = clock()
    while party.ended is None and not signals:
        try:
            if now >= party.alarm:
                party.wake(now)
            else:
                # It sleeps until its alarm: a thousand idle nodes that polled would fill a machine.
                try:
                    asleep = True
                    arrival = None if signals else transport.receive(party.alarm - now)
                finally:
                    asleep = False
                now = clock()
                if arrival is not None:
                    peer, data = arrival
                    try:
                        party.receive(peer, data, now)
                    except PeerError as error:
                        transport.dropped(peer, error)
        except _Woken:
            break
        except Exception as error:
            party.give_up(explained(error))
        if outbox:
            transport.send(outbox)
    if party.ended is not None:
        return party.ended
    return wire.Stop("", 128 + signals[0], f"stopped by {signal.Signals(signals[0]).name}")


def explained(error: Exception) -> DpotError:
    """An unforeseen error's own text could quote a private value, so only its place is kept."""
    if isinstance(error, DpotError):
        return error
    if isinstance(error, OSError):
        return RunError(f"{error.filename or 'a file'}: {error.strerror}")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return RunError(f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}")
