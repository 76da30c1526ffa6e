"""Messages between named peers, over one ZeroMQ socket with CURVE on every link.

A sender is known by its key alone. A peer that we dial has proved that it holds the key we dialled.
A peer that dials us is named by the ZAP handler, in the User-Id that comes with each message.
Routing ids only say where to send a reply, and prove nothing.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import zmq
import zmq.backend
from zmq.utils import z85

from otnode.disk.log import Logger
from otnode.link import wire
from otnode.link.keys import is_key
from otnode.model.errors import InputError, RunError

if TYPE_CHECKING:
    from otnode.link.gate import Gate

_LOOPBACK = "127.0.0.1"
_LONGEST_WAIT = 60.0
_AT_ONCE = int(zmq.DONTWAIT)
_QUEUE = 32
_send = zmq.backend.Socket.send  # pyzmq's wrapper around it costs as much as the sending
_FIRST_PART = int(zmq.SNDMORE | zmq.DONTWAIT)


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


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host.strip("[]") or not 0 < int(port) < 2**16:
        raise ValueError(address)
    return host.strip("[]"), int(port)


class Transport:
    """`largest` is the size of the largest honest message. One far beyond it cuts the link.

    If `gated`, every link passes through a `Gate`. Only the bench's own nodes do without: it gives
    them numeric addresses, and holds all their keys.
    """

    def __init__(
        self,
        secret: bytes,
        listen: str | None,
        peers: Mapping[str, Contact],
        largest: int,
        log: Logger,
        *,
        gated: bool = True,
    ) -> None:
        if len({contact.key for contact in peers.values()}) < len(peers):
            raise InputError("two peers have the same public key")
        self._peers, self._largest, self.log = peers, largest, log
        self.room = _QUEUE * len(peers)
        """How many messages can be waiting to be read."""
        callers = (name for name, contact in peers.items() if contact.address is None)
        self._callers = {str(user_id): name for user_id, name in enumerate(callers)}
        self._routes: dict[str, bytes] = {}
        self._dialled: dict[bytes, str] = {}
        self._endpoints: dict[str, str] = {}
        self._unsent: dict[str, bytes] = {}
        self._turned_away: deque[tuple[str, str]] = deque(maxlen=16)
        self._gate: Gate | None = None
        self._idle = False
        self._context = zmq.Context()
        self._socket = socket = self._context.socket(zmq.ROUTER)
        socket.router_mandatory = True
        socket.linger, socket.backlog, self._wait = 500, 4096, -1
        socket.sndhwm = socket.rcvhwm = _QUEUE
        socket.maxmsgsize = 4 * largest
        socket.reconnect_ivl, socket.reconnect_ivl_max, socket.connect_timeout = 50, 1000, 5000
        # No limit on a handshake, and no heartbeats. Either would cut the links of a busy peer,
        # which then has them all to make again, and a heartbeat on a full queue can abort the
        # process (libzmq issue 3937).
        socket.handshake_ivl = 0
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        try:
            if gated:
                from otnode.link import gate  # asyncio would add to every local node's memory

                gate.make_room(len(peers))
                self._gate = gate.Gate(4 * largest, self._note_stuck)
            if listen is not None:
                self._listen(listen)
            for name, contact in peers.items():
                if contact.address is not None:
                    self._endpoints[name] = self._endpoint(name, contact.address)
                    self._dial(name)
        except BaseException:
            self.close()
            raise

    def unresolved(self) -> dict[str, str]:
        """A sentence for each peer whose host has not been found so far."""
        return {
            peer: f"the name {self._host_of(peer)}, which is the address "
            f"of {peer or 'the coordinator'}, does not resolve ({why})"
            for peer, why in (self._gate.unresolved.copy() if self._gate else {}).items()
        }

    def send(self, outbox: wire.Outbox) -> None:
        """Empties `outbox`. Never blocks: the protocol repeats what does not arrive."""
        for peer, data in outbox:
            try:
                _send(self._socket, self._routes[peer], _FIRST_PART)
                _send(self._socket, data, _AT_ONCE)
            except zmq.Again:
                pass
            except (KeyError, zmq.ZMQError) as error:
                if isinstance(error, zmq.ZMQError) and error.errno != zmq.EHOSTUNREACH:
                    raise
                if self._peers[peer].address is None:
                    self._unsent[peer] = data
                else:  # ZeroMQ gives a link up for good after a protocol error
                    self._dial(peer)
        outbox.clear()

    def receive(self, seconds: float = 0.1) -> tuple[str, bytes] | None:
        """The next message and its sender. None if it was dropped, or if none came. The wait for
        one may end early."""
        wait = math.ceil(1000 * min(seconds, _LONGEST_WAIT))
        # Setting the wait is slow, so a busy party keeps one that will do for many messages.
        if wait > 0 and (self._idle or not wait / 4 <= self._wait <= wait):
            self._socket.rcvtimeo = self._wait = wait if self._idle else (wait + 1) // 2
        try:
            route = self._socket.recv(0 if wait > 0 else _AT_ONCE)
        except zmq.Again:
            route = None
        self._idle = route is None
        while self._turned_away:
            peer, why = self._turned_away.popleft()
            self.log("dropped", peer=peer, why=why)
        return None if route is None else self._after(route)

    def close(self) -> None:
        self._socket.close()
        self._context.term()
        if (gate := self._gate) is not None:
            self._gate = None
            gate.close()

    def _host_of(self, peer: str) -> str:
        return _host_and_port(self._peers[peer].address or "")[0]

    def _note_stuck(self, peer: str | None) -> None:
        name = "(unknown)" if peer is None else peer or "(coordinator)"
        self._turned_away.append((name, "a message that does not end: its link was cut"))

    def _after(self, route: bytes) -> tuple[str, bytes] | None:
        """The rest of a message, and its sender."""
        frame = part = self._socket.recv(copy=False)
        while part.more:
            part = self._socket.recv(copy=False)
        if (peer := self._dialled.get(route)) is None:
            try:
                peer = self._callers[str(frame.get("User-Id"))]
            except (zmq.ZMQError, KeyError):
                return None  # the tail of a link that has been dialled again
            self._routes[peer] = route
            if peer in self._unsent:
                self.send([(peer, self._unsent.pop(peer))])
        if self._gate is not None:
            self._gate.delivered(int(frame.get(zmq.SRCFD)), peer, len(frame))
        if part is not frame or len(data := frame.bytes) > self._largest:
            self.log("dropped", peer=peer or "(coordinator)", why="an oversized message")
            return None
        return peer, data

    def _endpoint(self, peer: str, address: str) -> str:
        if self._gate is None:
            return f"tcp://{address}"
        try:
            return f"tcp://{_LOOPBACK}:{self._gate.dial(peer, *_host_and_port(address))}"
        except ValueError:
            raise InputError(f"cannot dial {address}: it is not HOST:PORT") from None

    def _dial(self, peer: str) -> None:
        contact, socket = self._peers[peer], self._socket
        if peer in self._routes:
            del self._dialled[self._routes[peer]]
            with suppress(zmq.ZMQError):
                socket.disconnect(self._endpoints[peer])
        # Random, and never sent: no caller can claim this route.
        route = b"\x01" + os.urandom(12)
        self._routes[peer], self._dialled[route] = route, peer
        socket.curve_serverkey = contact.key.encode()
        socket.setsockopt(zmq.CONNECT_ROUTING_ID, route)
        try:
            socket.connect(self._endpoints[peer])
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
            if self._gate is None:
                self._socket.bind(f"tcp://{address}")
                return
            host, port = _host_and_port(address)
            if not host[0].isdigit():  # * or an interface, whose address ZeroMQ can find
                with self._context.socket(zmq.ROUTER) as probe:
                    probe.curve_server, probe.curve_secretkey = True, zmq.curve_keypair()[1]
                    host = self._bound(probe, host)[0]
            inner_port = self._bound(self._socket, _LOOPBACK)[1]
            self._gate.listen(host, port, inner_port, len(self._callers))
        except (zmq.ZMQError, OSError) as error:
            cause = zmq.strerror(error.errno or 0)
            raise RunError(f"cannot listen on {address}: {cause}") from None
        except ValueError:
            raise InputError(f"cannot listen on {address}: it is not HOST:PORT") from None

    @staticmethod
    def _bound(socket: "zmq.Socket[bytes]", host: str) -> tuple[str, int]:
        socket.bind(f"tcp://{host}:*")
        return _host_and_port(socket.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://"))

    def _authenticate(self, handler: "zmq.Socket[bytes]") -> None:
        listed = {self._peers[name].key: at.encode() for at, name in self._callers.items()}
        with handler, suppress(zmq.ContextTerminated):
            while True:
                request = handler.recv_multipart()
                key = z85.encode(request[6]).decode() if request[5] == b"CURVE" else "(none)"
                if key not in listed:
                    self._turned_away.append(("(unlisted)", f"the key {key}"))
                verdict = b"200" if key in listed else b"400"
                handler.send_multipart(
                    [b"1.0", request[1], verdict, b"", listed.get(key, b""), b""]
                )
