"""The processes that an engine starts. Each ends by itself if its launcher dies."""

import json
import os
import queue
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from otnode.link.wire import Stop


def reserve_port(host: str) -> socket.socket:
    """A free port, kept from other programs until the socket is closed.

    Linux lets a node listen on it meanwhile, so it is still free when a killed node returns.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((host, 0))
    return holder


def reserve_address(stack: ExitStack, host: str) -> str:
    holder = stack.enter_context(reserve_port(host))
    address = f"{host}:{holder.getsockname()[1]}"
    if sys.platform != "linux":
        holder.close()
    return address


def _start(module: str, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    # The children run the very packages that this process has, wherever it found them.
    home = str(Path(__file__).resolve().parents[2])
    launch = (
        f"import runpy, sys; sys.path.count({home!r}) or sys.path.insert(0, {home!r}); "
        f"runpy.run_module({module!r}, run_name='__main__')"
    )
    return subprocess.Popen(
        [sys.executable, "-P", "-c", launch, *arguments],
        stdin=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C reaches only the launcher, which ends them in order
        **streams,
    )


def _release(process: "subprocess.Popen[bytes]", patience: float) -> None:
    if process.stdin is not None:
        with suppress(OSError):
            process.stdin.close()
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class NodeGroup:
    """Nodes on this machine, under `otnode.spawner`. `scratch` is deleted when they end."""

    def __init__(self, folders: Sequence[Path], scratch: Path | None) -> None:
        self._count = len(folders)
        self._process = process = _start("otnode.spawner", stdout=subprocess.PIPE)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._ended: dict[Path, Stop] = {}
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        assert process.stdin is not None
        order = {"folders": list(map(str, folders)), "scratch": scratch and str(scratch)}
        process.stdin.write(json.dumps(order).encode() + b"\n")
        process.stdin.flush()

    def begin(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # `alive` tells of that
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()

    def ended(self) -> dict[Path, Stop]:
        """How each node that has ended by itself did so, by folder."""
        while not self._lines.empty():
            line = json.loads(self._lines.get())
            self._ended[Path(line["folder"])] = Stop("", line["exit_status"], line["reason"])
        return self._ended

    def alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        _release(self._process, 10 + self._count / 25)
        self._reader.join(5)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                self._lines.put(line)


class CoordinatorProcess:
    """Started again whenever it is killed."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._arguments = (str(folder), "--out", str(out), "--quiet", "--leash")
        self._launch()

    def ended(self) -> Stop | None:
        status = self._process.poll()
        if status is None:
            return None
        assert self._process.stderr is not None
        message = self._process.stderr.read().decode(errors="replace")
        if 0 <= status < 128:
            return Stop("", status, message.strip().removeprefix("otcoordinator: "))
        self.close()
        self._launch()
        return None

    def close(self) -> None:
        _release(self._process, 30)
        if self._process.stderr is not None:
            self._process.stderr.close()

    def _launch(self) -> None:
        self._process = _start("coordinator", *self._arguments, stderr=subprocess.PIPE)
