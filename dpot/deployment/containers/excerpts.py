"""Copy one run's part of a node's log into the run folder, while the log is being written."""

import json
from pathlib import Path

from dpot.results.logs import Entry, LogReader


class Excerpt:
    """A node's log is a series of lives, each from a `start` entry. A life is part of the run that
    it joined. One that joined none, as when the node refused, is part of the run it began in."""

    def __init__(self, log: Path, copy: Path, run: str, launched: float) -> None:
        self._reader, self._copy = LogReader("", log), copy
        self._run, self._launched = run, launched
        self._held: list[Entry] = []
        self._ours: bool | None = False
        self.stopped = False
        copy.unlink(missing_ok=True)
        copy.touch()

    def catch_up(self) -> None:
        kept: list[Entry] = []
        for _, entry in self._reader.new_entries():
            recent = entry["time"] >= self._launched
            if entry["event"] == "start":
                # An earlier life that is still undecided was killed before it could join.
                self._held, self._ours = [], None
            elif entry["event"] == "joined":
                self._ours = entry.get("run") == self._run
            if self._ours is None and recent:
                kept.append(entry)
            elif self._ours is None:
                self._held.append(entry)
            elif self._ours:
                kept += [*self._held, entry]
                self._held = []
            self.stopped = recent and entry["event"] == "stop"
        if kept:
            with self._copy.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps(entry, ensure_ascii=False) + "\n" for entry in kept)
