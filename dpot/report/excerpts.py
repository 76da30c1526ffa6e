"""As much of each log as a page can hold: its events, and its first and last rounds."""

from collections import deque
from dataclasses import dataclass
from html import escape
from pathlib import Path

from coordinator.network.names import counted
from dpot.report.study.facts import Facts
from dpot.results.logs import COORDINATOR_LABEL, Entry, LogReader, log_paths
from dpot.results.text import shown
from otnode.disk.log import readable

_TIMES = ("waited", "seconds", "elapsed", "slowest", "held")
_MARKUP_BYTES = 80
_WIDEST, _NARROWEST = 400, 130
_MOST_LINES, _FEWEST_LINES = 200, 3


@dataclass(frozen=True)
class Excerpt:
    name: str
    text: str


@dataclass(frozen=True)
class Excerpts:
    """`absent` counts the logs that are not in the run folder, `left_out` those with no room."""

    logs: list[Excerpt]
    absent: int
    left_out: int


def excerpts(facts: Facts, room: int) -> Excerpts:
    paths = log_paths(facts.folder, facts.network)
    names = sorted(paths, key=lambda name: (name != COORDINATOR_LABEL, name))
    present = {name: paths[name] for name in names if paths[name].is_file()}
    logs: list[Excerpt] = []
    for name, path in present.items():
        # The coordinator comes first, and tells the most about a large run.
        share = room // (len(present) - len(logs)) if logs else _WIDEST * _MOST_LINES
        width = _WIDEST if share >= 10 * _WIDEST else _NARROWEST
        lines = min(max(share // (width + 20), _FEWEST_LINES), _MOST_LINES)
        log = _excerpt(name, path, lines, width, timed=facts.timed)
        room -= len(escape(log.name + log.text).encode()) + _MARKUP_BYTES
        if room < 0:
            break
        logs.append(log)
    return Excerpts(logs, len(paths) - len(present), len(present) - len(logs))


def _excerpt(name: str, path: Path, lines: int, width: int, *, timed: bool) -> Excerpt:
    head: list[tuple[int, Entry]] = []
    events: list[tuple[int, Entry]] = []
    tail: deque[tuple[int, Entry]] = deque(maxlen=lines)
    count = 0
    entries = (entry for _, entry in LogReader(name, path).new_entries())
    told = (entry for entry in entries if timed or entry["event"] != "waiting")
    for count, entry in enumerate(told, start=1):
        if len(head) < max(1, lines // 3):
            head.append((count, entry))
            continue
        tail.append((count, entry))
        if entry["event"] not in ("round", "joined", "stop") and len(events) < lines // 6:
            events.append((count, entry))
    spare = lines - len(head) - len(events)
    kept = dict(head + events + [*tail][-spare:] if count > lines else [*head, *tail])
    text, last = [], 0
    for at in sorted(kept):
        if at > last + 1:
            text.append(f"… {counted(at - last - 1, 'line')} left out")
        line = readable(kept[at]) if timed else _untimed(kept[at])
        text.append(line if len(line) <= width else line[: width - 1] + "…")
        last = at
    return Excerpt(shown(name), "\n".join(text))


def _untimed(entry: Entry) -> str:
    line = readable({key: value for key, value in entry.items() if key not in _TIMES})
    return line.partition("  ")[2]  # what follows the clock
