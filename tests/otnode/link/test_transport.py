"""Real sockets on loopback, with CURVE."""

import socket
import threading
from contextlib import ExitStack, closing, suppress

import pytest
import zmq
from launching import wait_until

from dpot.engines.children import reserve_port
from otnode.link import wire
from otnode.link.transport import Contact, Transport


class Site:
    """A listening source whose listed neighbours are ash and birch."""

    def __init__(self, stack):
        self.stack, self.dropped = stack, []
        self.keys = {name: zmq.curve_keypair() for name in ("source", "ash", "birch", "stranger")}
        with reserve_port("127.0.0.1") as holder:
            self.port = holder.getsockname()[1]
        self.context = stack.enter_context(zmq.Context())
        peers = {name: Contact(self.keys[name][0].decode()) for name in ("ash", "birch")}
        self.source = self.transport("source", f"127.0.0.1:{self.port}", peers)

    def transport(self, name, listen, peers):
        made = Transport(self.keys[name][1], listen, peers, 1000, self.log)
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


@pytest.fixture
def site():
    with ExitStack() as stack:
        yield Site(stack)


def proposal(amount):
    return wire.encode(wire.Proposal("a-secret-run", 1, amount))


def test_a_message_waits_for_a_peer_that_has_not_dialled_yet(site):
    site.source.send([("ash", proposal(1.0))])
    ash = site.dialler("ash")
    ash.send([("source", proposal(2.0))])
    assert wait_until(site.source.receive) == ("ash", proposal(2.0))
    assert wait_until(ash.receive) == ("source", proposal(1.0))


def test_an_unlisted_key_and_no_key_get_nothing_through(site):
    for name in ("stranger", None):
        site.raw(name, b"ash").send(proposal(666.0))
    arrived = []
    wait_until(lambda: arrived.append(site.source.receive()) or site.dropped)
    site.dialler("ash").send([("source", proposal(1.0))])
    assert wait_until(site.source.receive) == ("ash", proposal(1.0))
    assert not any([*arrived, site.source.receive()])
    assert site.keys["stranger"][0].decode() in site.dropped[0]["why"]


def test_a_neighbour_that_claims_anothers_name_is_known_by_its_key(site):
    ash = site.raw("ash", b"ash")
    ash.send(proposal(1.0))
    assert wait_until(site.source.receive) == ("ash", proposal(1.0))
    impostors = [site.raw("birch", claimed) for claimed in (b"ash", b"0")]
    for impostor in impostors:
        impostor.send(proposal(666.0))
    assert wait_until(site.source.receive) == ("birch", proposal(666.0))
    site.source.send([("ash", proposal(2.0))])
    assert ash.poll(30_000)
    assert ash.recv() == proposal(2.0)
    assert not any(impostor.poll(50) for impostor in impostors)


def test_oversized_messages_are_logged_and_dropped(site):
    ash = site.raw("ash")
    ash.send(b"x" * 2000)
    ash.send_multipart([proposal(666.0)] * 3)
    ash.send(proposal(1.0))
    assert wait_until(site.source.receive) == ("ash", proposal(1.0))
    assert [entry["peer"] for entry in site.dropped] == ["ash"] * 2


def test_a_dialled_peer_cannot_speak_for_another_in_a_messages_further_parts(site):
    with site.context.socket(zmq.DEALER) as birch:
        birch.linger, birch.curve_server = 0, True
        birch.curve_secretkey = site.keys["birch"][1]
        ports = {"source": site.port, "birch": birch.bind_to_random_port("tcp://127.0.0.1")}
        peers = {
            name: Contact(site.keys[name][0].decode(), f"127.0.0.1:{port}")
            for name, port in ports.items()
        }
        ash = site.transport("ash", None, peers)
        birch.send(b"x" * 2000)
        birch.send_multipart([proposal(1.0), b"source", proposal(666.0), b""])
        birch.send(proposal(2.0))
        arrived = wait_until(ash.receive)
    assert arrived == ("birch", proposal(2.0))
    assert [entry["peer"] for entry in site.dropped] == ["birch"] * 2


def test_a_link_cut_by_a_huge_message_comes_back(site):
    ash = site.dialler("ash")

    def round_trip():
        ash.send([("source", proposal(1.0))])
        if site.source.receive():
            site.source.send([("ash", proposal(2.0))])
        return ash.receive()

    wait_until(round_trip)
    site.source.send([("ash", b"x" * 100_000)])
    assert {ash.receive() for _ in range(5)} <= {None, ("source", proposal(2.0))}
    assert wait_until(round_trip) == ("source", proposal(2.0))


def test_nothing_readable_crosses_the_wire(site):
    seen = bytearray()

    def copy(origin, destination):
        with suppress(OSError):
            while data := origin.recv(4096):
                seen.extend(data)
                destination.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as tap:
        site.dialler("ash", tap.getsockname()[1]).send([("source", proposal(1.0))])
        with tap.accept()[0] as near, socket.create_connection(("127.0.0.1", site.port)) as far:
            for ends in ((near, far), (far, near)):
                threading.Thread(target=copy, args=ends, daemon=True).start()
            assert wait_until(site.source.receive) == ("ash", proposal(1.0))
    assert b"CURVE" in seen
    assert b"a-secret-run" in proposal(1.0)
    assert b"a-secret-run" not in seen
