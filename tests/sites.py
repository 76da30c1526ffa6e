"""Transports and bare ZeroMQ sockets on loopback, with their keys."""

from contextlib import closing

import zmq

from dpot.engines.children import reserve_port
from otnode.link.transport import Contact, Transport


class Site:
    """A listening source whose listed neighbours are ash and birch."""

    def __init__(self, stack, gated=True):
        self.stack, self.gated, self.dropped = stack, gated, []
        self.keys = {name: zmq.curve_keypair() for name in ("source", "ash", "birch", "stranger")}
        with reserve_port("127.0.0.1") as holder:
            self.port = holder.getsockname()[1]
        self.context = stack.enter_context(zmq.Context())
        peers = {name: Contact(self.keys[name][0].decode()) for name in ("ash", "birch")}
        self.source = self.transport("source", f"127.0.0.1:{self.port}", peers)

    def transport(self, name, listen, peers):
        made = Transport(self.keys[name][1], listen, peers, 1000, self.log, gated=self.gated)
        return self.stack.enter_context(closing(made))

    def log(self, event, **details):
        self.dropped.append(details)

    def dialler(self, name, port=None):
        contact = Contact(self.keys["source"][0].decode(), f"127.0.0.1:{port or self.port}")
        return self.transport(name, None, {"source": contact})

    def raw(self, name, routing_id=None):
        made = self.stack.enter_context(self.context.socket(zmq.DEALER))
        made.linger = 0
        if name is not None:
            made.curve_publickey, made.curve_secretkey = self.keys[name]
            made.curve_serverkey = self.keys["source"][0]
        if routing_id is not None:
            made.routing_id = routing_id
        made.connect(f"tcp://127.0.0.1:{self.port}")
        return made
