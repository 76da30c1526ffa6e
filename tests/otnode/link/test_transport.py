"""Real sockets on loopback, with CURVE."""

import socket
import threading
from contextlib import ExitStack, suppress

import pytest
import zmq
from launching import wait_until
from sites import Site

from otnode.link import wire
from otnode.link.transport import Contact


@pytest.fixture(params=[True, False], ids=["gated", "direct"])
def site(request):
    with ExitStack() as stack:
        yield Site(stack, request.param)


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
