"""Read a run's logs, also while they are being written."""

import heapq
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coordinator.network.network import Network
from coordinator.record.results import COORDINATOR_LOG, LOGS, SUMMARY_FILE, log_files

Entry = dict[str, Any]
COORDINATOR_LABEL = "(coordinator)"
_AT_ONCE = 2**16


def log_paths(folder: Path, network: Network) -> dict[str, Path]:
    return {COORDINATOR_LABEL: folder / LOGS / COORDINATOR_LOG, **log_files(folder, network)}


class LogReader:
    """Opens its file only briefly, so that thousands can be read side by side."""

    def __init__(self, name: str, path: Path) -> None:
        self._name, self._path, self._offset = name, path, 0

    def new_entries(self) -> Iterator[tuple[str, Entry]]:
        while lines := self._whole_lines():
            for line in lines:
                try:
                    entry = json.loads(line)
                except ValueError:
                    continue  # torn by a kill or a full disk
                if isinstance(entry, dict) and "time" in entry and "event" in entry:
                    yield self._name, entry

    def _whole_lines(self) -> list[bytes]:
        if not self._path.exists():
            return []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            lines = [line for line in file.readlines(_AT_ONCE) if line.endswith(b"\n")]
        self._offset += sum(map(len, lines))
        return lines


def entries(
    folder: Path | None, paths: dict[str, Path], *, follow: bool
) -> Iterator[tuple[str, Entry]]:
    """Each entry with its node's name, by time. With `follow`, it waits for the run in `folder`
    to end, or if there is none, for a log that ends in a stop."""
    readers = [LogReader(name, path) for name, path in paths.items()]
    quiet, stopped = 0, False
    while True:
        streams = (reader.new_entries() for reader in readers)
        for item in heapq.merge(*streams, key=lambda item: item[1]["time"]):
            quiet, stopped = 0, item[1]["event"] == "stop"
            yield item
        # The nodes write their last lines just after the summary appears.
        quiet += stopped if folder is None else (folder / SUMMARY_FILE).exists()
        if not follow or quiet > 5:
            return
        time.sleep(0.2)
