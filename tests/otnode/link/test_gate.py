"""What a deployed party's links withstand. Every peer and every resolver here is the test's own."""

import random
import socket
import threading
from contextlib import ExitStack, suppress

import pytest
import zmq
from launching import wait_until
from sites import Site

from otnode.link import gate
from otnode.link.framing import Frames
from otnode.link.transport import Contact


@pytest.fixture
def site():
    with ExitStack() as stack:
        yield Site(stack)


@pytest.mark.parametrize("seed", range(5))
def test_frames_are_counted_however_the_stream_is_cut(seed):
    rng, frames = random.Random(seed), Frames()
    sizes = [rng.choice([0, 1, 255, 256, 700]) for _ in range(50)]
    stream = rng.randbytes(64) + b"".join(
        (b"\x01" + bytes([size]) if size < 256 else b"\x03" + size.to_bytes(8))
        + rng.randbytes(size)
        for size in sizes
    )
    cuts = sorted(rng.sample(range(len(stream)), len(stream) // (1 + 3 * seed)))
    pieces = [stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    assert sum(map(frames.begun_in, pieces)) == len(sizes)


@pytest.mark.parametrize("size", [0, 3000])
@pytest.mark.parametrize("caller", [True, False])
def test_a_message_of_endless_parts_is_stopped_early(site, monkeypatch, size, caller):
    taken, begun_in = [], Frames.begun_in
    monkeypatch.setattr(gate, "_STUCK_SECONDS", 0.2)
    monkeypatch.setattr(
        Frames, "begun_in", lambda self, data: taken.append(len(data)) or begun_in(self, data)
    )
    if caller:
        victim, sender = site.source, site.raw("birch")
    else:
        sender = site.stack.enter_context(site.context.socket(zmq.DEALER))
        sender.linger, sender.curve_server = 0, True
        sender.curve_secretkey = site.keys["birch"][1]
        address = f"127.0.0.1:{sender.bind_to_random_port('tcp://127.0.0.1')}"
        victim = site.transport(
            "ash", None, {"birch": Contact(site.keys["birch"][0].decode(), address)}
        )
    sender.send(b"who")
    assert wait_until(victim.receive) == ("birch", b"who")
    sender.send_multipart([bytes(size)] * (2_000_000 // (size + 35)))
    arrived = []
    wait_until(lambda: arrived.append(victim.receive()) or site.dropped)
    assert not any(arrived)
    assert site.dropped == [
        {"peer": "birch", "why": "a message that does not end: its link was cut"}
    ]
    assert sum(taken) < 150_000
    site.dialler("ash").send([("source", b"still here")])
    assert wait_until(site.source.receive) == ("ash", b"still here")


def test_a_flood_of_whole_messages_arrives_in_full(site):
    ash, messages = site.raw("ash"), [bytes([n % 256]) * (n % 1000) for n in range(900)]
    for message in messages:
        ash.send(message)
    assert [wait_until(site.source.receive)[1] for _ in messages] == messages
    assert not site.dropped


def test_a_peer_keeps_one_link_and_silent_callers_are_limited(site):
    def is_closed(connection):
        with suppress(BlockingIOError):
            return not connection.recv(100, socket.MSG_DONTWAIT)

    first, second = site.raw("ash"), site.raw("ash")
    monitor = site.stack.enter_context(first.get_monitor_socket(zmq.EVENT_DISCONNECTED))
    for link in (first, second):
        link.send(b"here")
        assert wait_until(site.source.receive) == ("ash", b"here")
    assert monitor.poll(60_000)
    first.disable_monitor()
    first.close()
    silent = [
        site.stack.enter_context(socket.create_connection(("127.0.0.1", site.port)))
        for _ in range(gate.SPARE_LINKS + 10)
    ]
    wait_until(lambda: is_closed(silent[0]))
    site.source.send([("ash", b"kept")])
    assert second.poll(60_000)
    assert second.recv() == b"kept"


def test_a_slow_lookup_stalls_no_other_link_and_a_failed_one_is_named(site, monkeypatch):
    answer, real = threading.Event(), socket.getaddrinfo

    def resolver(host, port, **options):
        if host == "gone.invalid":
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        if host == "slow.invalid":
            answer.wait()
        return real("127.0.0.1", port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolver)
    late = Site(site.stack)
    late.source.close()
    late.source = late.transport(
        "source", f"127.0.0.1:{late.port}", {"ash": Contact(site.keys["ash"][0].decode())}
    )
    peers = {
        "slow": Contact(late.keys["source"][0].decode(), f"slow.invalid:{late.port}"),
        "gone": Contact(site.keys["stranger"][0].decode(), "gone.invalid:9"),
        "quick": Contact(site.keys["source"][0].decode(), f"quick.invalid:{site.port}"),
    }
    ash = site.transport("ash", None, peers)
    ash.send([(name, b"hello") for name in peers])
    assert wait_until(site.source.receive) == ("ash", b"hello")
    gone = "the name gone.invalid, which is the address of gone, does not resolve (no such name)"
    wait_until(lambda: ash.unresolved()["gone"] == gone)
    assert len(ash.unresolved()) == 2
    answer.set()
    assert wait_until(late.source.receive) == ("ash", b"hello")
    assert ash.unresolved() == {"gone": gone}


def test_last_words_leave_before_the_gate_closes(site):
    ash = site.dialler("ash")
    ash.send([("source", b"hello")])
    wait_until(site.source.receive)
    ash.send([("source", b"goodbye")])
    ash.close()
    assert wait_until(site.source.receive) == ("ash", b"goodbye")
