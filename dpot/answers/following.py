"""Follow a run from its folder: find it, read the coordinator's log, and see it end."""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coordinator.folder import COORDINATOR_FILE
from coordinator.network.description import NETWORK_FILE, read_network
from coordinator.network.network import Network
from coordinator.record.archive import STATE
from coordinator.record.results import COORDINATOR_LOG, LOGS, SUMMARY_FILE, read_summary
from coordinator.record.trace import TRACE_FILE
from dpot.results.logs import COORDINATOR_LABEL, Entry, LogReader
from dpot.results.result import find_run
from otnode.model.errors import InputError, RunError

_COMEBACK = 10.0
"""Seconds in which a supervisor may start an interrupted coordinator again."""


@dataclass
class Progress:
    """What the log has said so far. `news` are the entries about nodes that came or went."""

    starts: int = 0
    joined: set[str] = field(default_factory=set)
    gathering: bool = False
    round: int = 0
    disagreement: float | None = None
    waiting: Entry | None = None
    held: Counter[str] = field(default_factory=Counter)
    news: list[Entry] = field(default_factory=list)

    def take(self, entry: Entry) -> None:
        event = entry["event"]
        if event in ("start", "joined", "round", "absent"):
            self.waiting = None
        if event == "start":
            self.starts, self.joined, self.gathering = self.starts + 1, set(), True
            self.news += [entry] * (self.starts > 1)
        elif event == "joined":
            self.joined.add(entry["node"])
        elif event == "round":
            self.round, self.disagreement = entry["round"], entry.get("disagreement")
            self.gathering = False
            if entry.get("slowest"):
                self.held[entry["slowest"]] += entry.get("held") or 0
        elif event == "waiting":
            self.waiting = entry
        elif event in ("restarted", "absent", "returned", "late"):
            self.news.append(entry)


def _latest_run(path: Path) -> Path | None:
    """None while there is none yet. A coordinator's own folder describes a network too."""
    if path.is_file():
        raise InputError(f"{path}: not a folder")
    with suppress(InputError):
        folder = find_run(path)
        return None if (folder / COORDINATOR_FILE).exists() else folder
    return None


class Follower:
    """Call `look` now and then. `folder` and `network` are None until a run has begun, and
    `summary` until it has ended. With `fresh`, a run that writes nothing more is passed over."""

    def __init__(self, path: Path, *, fresh: bool = False) -> None:
        self.path, earlier = path, _latest_run(path) if fresh else None
        self._stale = earlier and (earlier, _last_written(earlier))
        self.folder: Path | None = None
        self.network: Network | None = None
        self.summary: dict[str, Any] | None = None
        self.progress = Progress()
        self._log: LogReader | None = None
        self._logged = b""

    def look(self) -> None:
        """Raises RunError if the run has shown no sign of life for too long."""
        folder = _latest_run(self.path)
        if folder is None or (folder, _last_written(folder)) == self._stale:
            return
        summary = _ended(folder)
        path = folder / LOGS / COORDINATOR_LOG
        opening = _first_line(path)
        # Its first line changes when another run replaces the one in this folder.
        if self._log is None or (folder, opening) != (self.folder, self._logged):
            try:
                self.network = read_network(folder)
            except InputError:
                if (folder / NETWORK_FILE).exists():
                    raise
                return
            self.folder, self._logged, self.progress = folder, opening, Progress()
            self._log = LogReader(COORDINATOR_LABEL, path)
        for _, entry in self._log.new_entries():
            self.progress.take(entry)
        if summary is None:
            self._require_life(folder)
        elif summary["status"] != "interrupted" or self.quiet() > _COMEBACK:
            self.summary = summary

    def quiet(self) -> float:
        """Seconds since the run last wrote anything."""
        return 0.0 if self.folder is None else time.time() - _last_written(self.folder)

    def _require_life(self, folder: Path) -> None:
        """By now a living coordinator would have given up, and its nodes too. An inline run has
        no log yet, and shows life only when it adds to its trace."""
        assert self.network is not None
        options = self.network.options
        patience = (2 * options.timeout + 60) * (1 if self._logged else options.trace_every)
        if (quiet := self.quiet()) > patience:
            raise RunError(
                f"{folder} has no result, and nothing was written for {quiet:,.0f} s: the run "
                "seems to have been killed"
            )


def _last_written(folder: Path) -> float:
    names = (NETWORK_FILE, SUMMARY_FILE, TRACE_FILE, f"{LOGS}/{COORDINATOR_LOG}")
    times = []
    for path in (*(folder / name for name in names), folder / STATE / "coordinator"):
        with suppress(OSError):
            times.append(path.stat().st_mtime)
    return max(times, default=time.time())


def _ended(folder: Path) -> dict[str, Any] | None:
    """The summary, if there is one. A run that is taken up again removes it."""
    try:
        return read_summary(folder)
    except InputError:
        if (folder / SUMMARY_FILE).exists():
            return read_summary(folder)
        return None


def _first_line(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline(4096)
    except FileNotFoundError:
        return b""
