"""Start many nodes on one machine, and restart any that is killed.

This process is a fresh interpreter that only ever learns the paths of folders, so the nodes that
it forks share its libraries and nothing private. It reads one JSON line: `folders`, and `scratch`,
a folder to delete at the end. A second line tells it to begin. It prints a JSON line for each node
that ends by itself. When its input closes, because the launcher has finished or died, it ends
every node.
"""

import ctypes
import gc
import json
import os
import select
import shutil
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

# numpy loads this on first use. What a node imports after the fork is shared with no other, and
# this alone would add two thirds to its memory.
import numpy.ma  # noqa: F401

from otnode.process import serve

_PR_SET_PDEATHSIG = 1
_GRACE = 2.0


def main() -> None:
    order = json.loads(sys.stdin.buffer.readline())
    children: dict[int, str] = {}
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    gc.freeze()  # the collector's bookkeeping would copy every shared page
    try:
        for folder in order["folders"] if sys.stdin.buffer.readline() else ():
            children[_fork(folder)] = folder
        while not select.select([sys.stdin], [], [], 0.02)[0]:
            for pid, status in _exited(children):
                folder = children.pop(pid)
                if status < 0 or status > 128:
                    children[_fork(folder)] = folder
    finally:
        _end(children)
        if order["scratch"]:
            shutil.rmtree(order["scratch"], ignore_errors=True)


def _fork(folder: str) -> int:
    parent = os.getpid()
    return os.fork() or _be_node(folder, parent)


def _be_node(folder: str, parent: int) -> NoReturn:
    status = 3
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() == parent:
            _, status, reason = serve(Path(folder), echo=False)
            if status < 128:
                line = json.dumps({"folder": folder, "exit_status": status, "reason": reason[:600]})
                os.write(sys.stdout.fileno(), line.encode() + b"\n")
    finally:
        os._exit(status)


def _exited(children: dict[int, str]) -> list[tuple[int, int]]:
    found: list[tuple[int, int]] = []
    while len(found) < len(children) and (exit := os.waitpid(-1, os.WNOHANG))[0]:
        found.append((exit[0], os.waitstatus_to_exitcode(exit[1])))
    return found


def _end(children: dict[int, str]) -> None:
    for number in (signal.SIGTERM, signal.SIGKILL):
        for pid in children:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
        deadline = time.monotonic() + _GRACE + len(children) / 100
        while children and time.monotonic() < deadline:
            for pid, _ in _exited(children):
                del children[pid]
            time.sleep(0.005)


if __name__ == "__main__":
    main()
