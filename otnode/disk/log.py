"""A log is one JSON object to a line, each with a `time` (Unix seconds) and an `event`."""

import json
import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Protocol

from otnode.disk.files import Appender

FORMAT = 1
_ALWAYS_LOGGED = 20
_encode = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
_ROUTINE = ("round", "joined", "rejoined", "waiting", "stop")

Echo = bool | Literal["brief"]
"""How much of a log is also printed: all, none, or all but the entries of a run that goes well."""


class Logger(Protocol):
    def __call__(self, event: str, **details: Any) -> None: ...


RoundLogger = Callable[[int, str, Sequence[float], Sequence[float], float, float | None], None]
"""Takes a round's number and phase, what was sent and received, the wait, and the ε so far."""


class Log:
    """Appends to a file. With `echo`, it also prints each entry for a person to read."""

    def __init__(
        self, path: Path, *, echo: Echo = False, clock: Callable[[], float] = time.time
    ) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file, self._echo, self._clock = Appender(path), echo, clock
        self._dropped: Counter[str] = Counter()

    def __call__(self, event: str, **details: Any) -> None:
        if event == "dropped":
            # A flood must not fill the disk: after the first few, log each doubling.
            self._dropped[details["peer"]] += 1
            details["count"] = count = self._dropped[details["peer"]]
            if count > _ALWAYS_LOGGED and count & (count - 1):
                return
        entry = {"time": round(self._clock(), 3), "event": event, **details}
        if event == "start":
            entry["format"] = FORMAT
        self._file.write(_encode(entry).encode("utf-8", "replace") + b"\n")
        if self._echo and not (self._echo == "brief" and event in _ROUTINE):
            print(readable(entry), flush=True)

    def rounds(self, neighbours: Sequence[str]) -> RoundLogger:
        """Writes a node's `round` entries from a template, in a fraction of the encoder's time."""
        amounts = ", ".join(_encode(name).replace("%", "%%") + ": %r" for name in neighbours)
        template = (
            '{"time": %.3f, "event": "round", "round": %d, "phase": "%s", '
            f'"sent": {{{amounts}}}, "received": {{{amounts}}}, "waited": %.6f, "epsilon": %s}}\n'
        )
        write, clock, echo = self._file.write, self._clock, self._echo is True

        def log(
            number: int,
            phase: str,
            sent: Sequence[float],
            received: Sequence[float],
            waited: float,
            epsilon: float | None,
        ) -> None:
            spent = "null" if epsilon is None else epsilon
            line = template % (clock(), number, phase, *sent, *received, waited, spent)
            write(line.encode("utf-8", "replace"))
            if echo:
                print(readable(json.loads(line)), flush=True)

        return log

    def close(self) -> None:
        self._file.close()


def readable(entry: dict[str, Any]) -> str:
    clock = datetime.fromtimestamp(entry["time"], UTC).strftime("%H:%M:%S.%f")[:-3]
    skipped = ("time", "event", "format", entry["event"])
    title = f"{entry['event']} {entry.get(entry['event'], '')}".strip()
    details = (f"{key} {_short(value)}" for key, value in entry.items() if key not in skipped)
    return printable(f"{clock}  {title}  " + "  ".join(details)).replace("\n", "\\n")


def printable(text: str) -> str:
    """Spell out control characters, which would otherwise act on a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _short(value: Any) -> str:
    if isinstance(value, dict):
        return "[" + " ".join(f"{key}={_short(item)}" for key, item in value.items()) + "]"
    if isinstance(value, list | tuple):
        return "[" + " ".join(map(_short, value)) + "]"
    return f"{value:.6g}" if isinstance(value, float) else "-" if value is None else str(value)
