"""The capacity model's figures: runs on 50 ms links, as if each process had a core of its own."""

import time
from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.conditions import LATENCY, summary_under
from benchmarks.networks import sparse
from benchmarks.rows import Row, Setup
from coordinator.protocol import CoordinatorProtocol

_NODES = (34, 100, 1000)


def _measure(nodes: int) -> Iterator[Row]:
    """Simulated computing takes no time, so the coordinator's is measured beside it."""
    scenario, busy, receive = (
        sparse(nodes * 9 // 10, max(4, nodes // 10), 4),
        0.0,
        CoordinatorProtocol.receive,
    )

    def timed(self: CoordinatorProtocol, peer: str, data: bytes, now: float) -> None:
        nonlocal busy
        began = time.thread_time()
        receive(self, peer, data, now)
        busy += time.thread_time() - began

    with patch.object(CoordinatorProtocol, "receive", timed):
        summary = summary_under(f"latency = {LATENCY}", scenario, "simulated")
    rounds, network = summary["rounds"], summary["network"]
    size = f"N = {len(summary['epsilon']):,}, E = {len(scenario.edges.source):,}"
    for what, total, unit in (
        ("Seconds a round on 50 ms links", network["seconds"], "s"),
        ("Messages a round", network["messages"], "messages"),
        ("kB a round", network["bytes"] / 1000, "kB"),
        ("The coordinator's CPU ms a round, without sockets", 1000 * busy, "ms"),
    ):
        each = total / rounds
        yield Row(f"{what}: {size}", each, each, each, f"{total:,.1f} {unit} in {rounds} rounds")


def capacity(setup: Setup) -> Iterator[Row]:
    for nodes in _NODES:
        yield from _measure(nodes)
