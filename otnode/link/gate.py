"""A relay between a deployed party's ZeroMQ socket and the network. It passes bytes on unchanged.

It is there for two things that ZeroMQ cannot be told to do. ZeroMQ holds every part of a message
until the last, so the gate reads no more from a link that is too far ahead of the messages that it
has delivered. And ZeroMQ looks names up on the thread that serves all links, so the gate does it.
"""

import asyncio
import socket
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from otnode.link.framing import Frames

LOOPBACK = "127.0.0.1"
SPARE_LINKS = 64
"""How many callers may be connected that have yet to deliver a message, beyond those listed."""

_FRAME_COST = 8192
"""ZeroMQ may keep a whole read buffer for one small frame."""
_FRAMES_AHEAD = 32
_PIECE = 16_384
_STUCK_SECONDS = 5.0
_CONNECT_SECONDS = 5.0
_LINGER = 0.5
_KEEP_ALIVE = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": 10,
    "TCP_KEEPALIVE": 10,  # macOS's name for it
    "TCP_KEEPINTVL": 5,
    "TCP_KEEPCNT": 3,
    "TCP_USER_TIMEOUT": 25_000,
}

Ends = tuple[Any, Any]
"""The addresses of ZeroMQ's connection to the gate: ZeroMQ's end, and then the gate's."""


def make_room(links: int) -> None:
    """Raise the limit on open files as far as these links need, and the system allows."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 6 * links + 4 * SPARE_LINKS + 256
        if 0 <= soft < wanted:
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard)
            )


class _Link:
    def __init__(self, credit: int, peer: str | None) -> None:
        self.credit, self.peer = credit, peer
        self.refunded = asyncio.Event()
        self.task: asyncio.Task[Any] | None = asyncio.current_task()

    def cut(self) -> None:
        if self.task is not None:
            self.task.cancel()


class Gate:
    """`longest` is the longest frame that ZeroMQ accepts. The gate works on a thread of its own,
    from which it calls `on_stuck` with the peer of a link that it cuts, if that is known."""

    def __init__(self, longest: int, on_stuck: Callable[[str | None], None]) -> None:
        self.unresolved: dict[str, str] = {}
        """The peers whose host has never been found, and why."""
        self._allowance, self._on_stuck = longest + _FRAMES_AHEAD * _FRAME_COST, on_stuck
        self._links: dict[Ends, _Link] = {}
        self._nameless: dict[_Link, None] = {}
        self._named: dict[str, _Link] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def listen(self, host: str, port: int, inner_port: int, callers: int) -> None:
        """Pass callers on to ZeroMQ, which listens on loopback. Raises OSError."""

        async def called(outer: socket.socket) -> None:
            link = _Link(self._allowance, None)
            self._nameless[link] = None
            try:
                if len(self._nameless) > callers + SPARE_LINKS:
                    oldest = next(iter(self._nameless))
                    del self._nameless[oldest]
                    oldest.cut()
                with await _connected(socket.AF_INET, (LOOPBACK, inner_port)) as inner:
                    await self._relay(link, inner, outer)
            finally:
                self._nameless.pop(link, None)

        self._serve(socket.create_server((host, port), backlog=4096), called)

    def dial(self, peer: str, host: str, port: int) -> int:
        """The port on loopback at which ZeroMQ reaches this peer."""

        async def dialled(inner: socket.socket) -> None:
            with await self._reach(peer, host, port) as outer:
                await self._relay(_Link(self._allowance, peer), inner, outer)

        self.unresolved[peer] = "the lookup has not answered"
        listener = socket.create_server((LOOPBACK, 0))
        inner_port: int = listener.getsockname()[1]
        self._serve(listener, dialled)
        return inner_port

    def delivered(self, descriptor: int, peer: str, size: int) -> None:
        """A whole message has been taken from ZeroMQ, which read it from `descriptor`."""
        with suppress(OSError, ValueError):  # that connection has since been closed
            borrowed = socket.socket(socket.AF_INET, socket.SOCK_STREAM, 0, descriptor)
            try:
                ends = borrowed.getsockname(), borrowed.getpeername()
            finally:
                borrowed.detach()
            self._loop.call_soon_threadsafe(self._refund, ends, peer, size)

    def close(self) -> None:
        """Once ZeroMQ has closed its ends. What it sent last is given a moment to leave."""
        asyncio.run_coroutine_threadsafe(self._wind_up(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _wind_up(self) -> None:
        if relays := [link.task for link in self._links.values() if link.task]:
            await asyncio.wait(relays, timeout=_LINGER)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _spawn(self, work: Coroutine[Any, Any, None], held: socket.socket) -> None:
        def done(task: "asyncio.Task[None]") -> None:
            self._tasks.discard(task)
            held.close()
            if not task.cancelled():
                with suppress(OSError):  # the link is lost, and ZeroMQ will make it again
                    task.result()

        self._tasks.add(task := self._loop.create_task(work))
        task.add_done_callback(done)

    def _serve(
        self, listener: socket.socket, handle: Callable[[socket.socket], Coroutine[Any, Any, None]]
    ) -> None:
        async def accept() -> None:
            while True:
                try:
                    connection, _ = await self._loop.sock_accept(listener)
                except OSError:  # such as too many open files
                    await asyncio.sleep(0.1)
                else:
                    self._spawn(handle(connection), connection)
                    await asyncio.sleep(0)

        listener.setblocking(False)
        self._loop.call_soon_threadsafe(self._spawn, accept(), listener)

    async def _reach(self, peer: str, host: str, port: int) -> socket.socket:
        """Looks the name up for every attempt, since a host that restarts may have moved."""
        pause = 0.05
        while True:
            try:
                found = await _looked_up(host, port)
                self.unresolved.pop(peer, None)
            except (OSError, UnicodeError) as error:
                found = []
                if peer in self.unresolved:
                    self.unresolved[peer] = getattr(error, "strerror", None) or "not a host name"
            for family, *_, address in sorted(found, key=lambda one: one[0] != socket.AF_INET):
                with suppress(OSError):
                    return await _connected(family, address)
            await asyncio.sleep(pause)
            pause = min(2 * pause, 1.0)

    async def _relay(self, link: _Link, inner: socket.socket, outer: socket.socket) -> None:
        inner.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # The system's own probes find a dead peer, and a busy one answers them in time.
        outer.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEP_ALIVE.items():
            with suppress(AttributeError, OSError):
                outer.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
        ends = inner.getpeername(), inner.getsockname()
        self._links[ends] = link
        ways = self._inward(link, outer, inner), self._outward(inner, outer)
        tasks = [self._loop.create_task(way) for way in ways]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            del self._links[ends]
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _outward(self, inner: socket.socket, outer: socket.socket) -> None:
        while data := await self._loop.sock_recv(inner, _PIECE):
            with suppress(OSError):  # a peer that has gone may have left last words to be read
                await self._loop.sock_sendall(outer, data)

    async def _inward(self, link: _Link, outer: socket.socket, inner: socket.socket) -> None:
        frames = Frames()
        while data := await self._loop.sock_recv(outer, _PIECE):
            link.credit -= len(data) + _FRAME_COST * frames.begun_in(data)
            await self._loop.sock_sendall(inner, data)
            while link.credit <= 0:
                link.refunded.clear()
                try:
                    async with asyncio.timeout(_STUCK_SECONDS):
                        await link.refunded.wait()
                except TimeoutError:
                    self._on_stuck(link.peer)
                    return

    def _refund(self, ends: Ends, peer: str, size: int) -> None:
        if (link := self._links.get(ends)) is None:
            return
        # A frame more than it cost, for the handshake and for release 0.1.0's heartbeats.
        link.credit = min(link.credit + size + 2 * _FRAME_COST, self._allowance)
        link.refunded.set()
        if link.peer is None:  # a peer keeps one link, so that it cannot add up allowances
            link.peer = peer
            self._nameless.pop(link, None)
            if (earlier := self._named.get(peer)) is not None:
                earlier.cut()
            self._named[peer] = link


async def _connected(family: int, address: Any) -> socket.socket:
    made = socket.socket(family)
    try:
        made.setblocking(False)
        async with asyncio.timeout(_CONNECT_SECONDS):
            await asyncio.get_running_loop().sock_connect(made, address)
    except BaseException:
        made.close()
        raise
    return made


async def _looked_up(host: str, port: int) -> list[Any]:
    """On a thread of its own: a pool could fill with slow lookups, and would delay the exit."""
    answer: Future[list[Any]] = Future()
    answer.set_running_or_notify_cancel()

    def look_up() -> None:
        try:
            answer.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=look_up, daemon=True).start()
    return await asyncio.wrap_future(answer)
