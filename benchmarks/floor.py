"""The messaging floor: a round's messages over bare pyzmq, with nothing computed or written."""

import multiprocessing
import time
from contextlib import ExitStack
from multiprocessing.sharedctypes import Synchronized

import zmq

from dpot.engines.children import reserve_address
from otnode.link import wire
from otnode.step.consensus import Step

_RUN = "0" * 16
_WARM_UP = 10
_COORDINATOR = b"coordinator"
_Keys = dict[bytes, tuple[bytes, bytes]]


def seconds_per_round(sources: int, targets: int, rounds: int, curve: bool) -> float:
    """A complete network with dpot's sockets, links and message sizes."""
    names = [
        [b"%c%d" % (side, n) for n in range(count)]
        for side, count in zip(b"st", (sources, targets), strict=True)
    ]
    everyone = [_COORDINATOR, *names[0], *names[1]]
    keys = {name: zmq.curve_keypair() for name in everyone} if curve else {}
    context = multiprocessing.get_context("fork")
    seconds = context.Value("d")
    with ExitStack() as stack:
        at = {name: reserve_address(stack, "127.0.0.1") for name in (_COORDINATOR, *names[0])}
        jobs = [context.Process(target=_conduct, args=(everyone[1:], at, keys, rounds, seconds))]
        for own, other in (names, names[::-1]):
            jobs += [context.Process(target=_node, args=(name, other, at, keys)) for name in own]
        for job in jobs:
            job.start()
            stack.callback(job.join)
            stack.callback(job.kill)
        jobs[0].join(600)
    return float(seconds.value) / rounds


def _open(
    name: bytes, peers: list[bytes], at: dict[bytes, str], keys: _Keys
) -> "zmq.Socket[bytes]":
    """Returns once every peer that dials this one has spoken."""
    socket: zmq.Socket[bytes] = zmq.Context().socket(zmq.ROUTER)
    socket.routing_id = name
    if keys:
        socket.curve_publickey, socket.curve_secretkey = keys[name]
        socket.curve_server = True
    if name in at:
        socket.bind(f"tcp://{at[name]}")
    dialled = [peer for peer in peers if peer in at and name != _COORDINATOR]
    for peer in dialled:
        if keys:
            socket.curve_serverkey = keys[peer][0]
        socket.setsockopt(zmq.CONNECT_ROUTING_ID, peer)
        socket.connect(f"tcp://{at[peer]}")
    for _ in range(len(peers) - len(dialled)):
        socket.recv_multipart()
    for peer in dialled:
        socket.send_multipart([peer, b""])
    return socket


def _node(name: bytes, neighbours: list[bytes], at: dict[bytes, str], keys: _Keys) -> None:
    socket, more = _open(name, [_COORDINATOR, *neighbours], at, keys), int(zmq.SNDMORE)
    proposal = wire.encode(wire.Proposal(_RUN, 100, 0.5))
    report = wire.encode(wire.Report(_RUN, 100, (0.5,) * len(neighbours), 0.5, 0))
    while True:
        for _ in range(1 + len(neighbours)):
            sender = socket.recv()
            socket.recv()
            if sender == _COORDINATOR:
                for neighbour in neighbours:
                    socket.send(neighbour, more)
                    socket.send(proposal)
        socket.send(_COORDINATOR, more)
        socket.send(report)


def _conduct(
    nodes: list[bytes],
    at: dict[bytes, str],
    keys: _Keys,
    rounds: int,
    seconds: "Synchronized[float]",
) -> None:
    socket, more = _open(_COORDINATOR, nodes, at, keys), int(zmq.SNDMORE)
    start, began = wire.encode(wire.Start(_RUN, Step(100))), 0.0
    for round in range(_WARM_UP + rounds):
        if round == _WARM_UP:
            began = time.perf_counter()
        for node in nodes:
            socket.send(node, more)
            socket.send(start)
        for _ in nodes:
            socket.recv()
            socket.recv()
    seconds.value = time.perf_counter() - began
