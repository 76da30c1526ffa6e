"""Messages between named peers, over one ZeroMQ socket with CURVE on every link.

A sender is known by its key alone. A peer that we dial has proved that it holds the key we dialled.
A peer that dials us is named by the ZAP handler, in the User-Id that comes with each message.
Routing ids only say where to send a reply, and prove nothing.
"""

import os
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import zmq
import zmq.backend
from zmq.utils import z85

from otnode import wire
from otnode.errors import InputError, PeerError, RunError
from otnode.keys import is_key
from otnode.log import Logger

_TICK_MS = 50
_QUEUE = 32
_FIRST_PART = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST_PART = int(zmq.DONTWAIT)


@dataclass(frozen=True)
class Contact:
    """A peer's public key, and the "host:port" at which to dial it. With none, it dials us."""

    key: str
    address: str | None = None


def contact_to_dict(contact: Contact) -> dict[str, Any]:
    return asdict(contact)


def contact_from_dict(entries: dict[str, Any]) -> Contact:
    contact = Contact(entries["key"], entries.get("address"))
    if not is_key(contact.key) or not isinstance(contact.address, str | None):
        raise ValueError("contact")
    return contact


class Transport:
    """`largest` is the size of the largest honest message. One far beyond it cuts the link."""

    def __init__(
        self,
        secret: bytes,
        listen: str | None,
        peers: Mapping[str, Contact],
        largest: int,
        log: Logger,
    ) -> None:
        if len({contact.key for contact in peers.values()}) < len(peers):
            raise InputError("two peers have the same public key")
        self._peers, self._largest, self._log = peers, largest, log
        self._callers = [name for name, contact in peers.items() if contact.address is None]
        self._routes: dict[str, bytes] = {}
        self._dialled: dict[bytes, str] = {}
        self._unsent: dict[str, bytes] = {}
        self._strangers: deque[str] = deque(maxlen=16)
        self._context = zmq.Context()
        self._socket = socket = self._context.socket(zmq.ROUTER)
        self._send = partial(zmq.backend.Socket.send, socket)  # without pyzmq's slow wrapper
        socket.router_mandatory = True
        socket.linger, socket.backlog, self._wait = 500, 4096, 0
        socket.sndhwm = socket.rcvhwm = _QUEUE
        socket.maxmsgsize = 4 * largest
        socket.reconnect_ivl, socket.reconnect_ivl_max, socket.connect_timeout = 50, 1000, 5000
        socket.heartbeat_ivl, socket.heartbeat_timeout = 10_000, 15_000
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        try:
            if listen is not None:
                self._listen(listen)
            for name, contact in peers.items():
                if contact.address is not None:
                    self._dial(name)
        except BaseException:
            self.close()
            raise

    def send(self, outbox: wire.Outbox) -> None:
        """Empties `outbox`. Never blocks: the protocol repeats what does not arrive."""
        encoded, data = None, b""
        for peer, message in outbox:
            if message is not encoded:
                encoded, data = message, wire.encode(message)
            self._deliver(peer, data)
        outbox.clear()

    def receive(self, seconds: float = 0.1) -> tuple[str, wire.Message] | None:
        """The next message and its sender, or None after about `seconds` or a dropped message."""
        while self._strangers:
            self._log("dropped", peer="(unlisted)", why=f"the key {self._strangers.popleft()}")
        if (wait := _TICK_MS * (1 + int(1000 * seconds) // _TICK_MS)) != self._wait:
            self._socket.rcvtimeo = self._wait = wait
        try:
            route = self._socket.recv()
        except zmq.Again:
            return None
        frame = part = self._socket.recv(copy=False)
        while part.more:
            part = self._socket.recv(copy=False)
        peer = self._dialled.get(route)
        if peer is None:
            try:
                peer = self._callers[int(frame.get("User-Id"))]
            except (zmq.ZMQError, ValueError, IndexError):
                return None  # the tail of a link that has been dialled again
            self._routes[peer] = route
            if peer in self._unsent:
                self._deliver(peer, self._unsent.pop(peer))
        try:
            if part is not frame or len(frame) > self._largest:
                raise PeerError("an oversized message")
            return peer, wire.decode(frame.bytes)
        except PeerError as error:
            self.dropped(peer, error)
            return None

    def dropped(self, peer: str, error: PeerError) -> None:
        self._log("dropped", peer=peer or "(coordinator)", why=str(error))

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def _deliver(self, peer: str, data: bytes) -> None:
        route = self._routes.get(peer)
        try:
            if route is not None:
                self._send(route, _FIRST_PART)
                self._send(data, _LAST_PART)
                return
        except zmq.Again:
            return
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
        if self._peers[peer].address is None:
            self._unsent[peer] = data
        else:  # ZeroMQ gives a link up for good after a protocol error
            self._dial(peer)

    def _dial(self, peer: str) -> None:
        contact, socket = self._peers[peer], self._socket
        if peer in self._routes:
            del self._dialled[self._routes[peer]]
            with suppress(zmq.ZMQError):
                socket.disconnect(f"tcp://{contact.address}")
        # Random, and never sent: no caller can claim this route.
        route = b"\x01" + os.urandom(12)
        self._routes[peer], self._dialled[route] = route, peer
        socket.curve_serverkey = contact.key.encode()
        socket.setsockopt(zmq.CONNECT_ROUTING_ID, route)
        try:
            socket.connect(f"tcp://{contact.address}")
        except zmq.ZMQError as error:
            raise InputError(f"cannot dial {contact.address}: {error.strerror}") from None

    def _listen(self, address: str) -> None:
        # Without a ZAP handler CURVE would accept any key, so it is in place before the bind.
        handler = self._context.socket(zmq.REP)
        handler.linger = 0
        handler.bind("inproc://zeromq.zap.01")
        threading.Thread(target=self._authenticate, args=(handler,), daemon=True).start()
        self._socket.curve_server, self._socket.zap_domain = True, b"dpot"
        try:
            self._socket.bind(f"tcp://{address}")
        except zmq.ZMQError as error:
            raise RunError(f"cannot listen on {address}: {error.strerror}") from None

    def _authenticate(self, handler: "zmq.Socket[bytes]") -> None:
        listed = {self._peers[name].key: b"%d" % at for at, name in enumerate(self._callers)}
        with handler, suppress(zmq.ContextTerminated):
            while True:
                request = handler.recv_multipart()
                key = z85.encode(request[6]).decode() if request[5] == b"CURVE" else "(none)"
                if key not in listed:
                    self._strangers.append(key)
                verdict = b"200" if key in listed else b"400"
                handler.send_multipart(
                    [b"1.0", request[1], verdict, b"", listed.get(key, b""), b""]
                )
