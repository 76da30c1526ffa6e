"""1,000 node processes against 100: the time of a message, and the memory of a node."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

import dpot
from benchmarks.networks import sparse
from benchmarks.round_time import round_seconds
from benchmarks.rows import Row, Setup, ratio

_TIMED = slice(5, 20)


def _measure(nodes: int) -> tuple[float, float]:
    """Microseconds for each message, and megabytes (PSS) for each node."""
    # With η given, each round has its own call and reports.
    scenario = sparse(nodes * 9 // 10, nodes // 10, 4)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        out = Path(folder)
        rounds = _TIMED.stop + 5_000 // nodes
        running = pool.submit(dpot.run, scenario, out=out, rounds=rounds, eta=1.0, timeout=300)
        log = out / "logs/coordinator.log"
        while not running.done() and not (log.exists() and len(round_seconds(out)) > _TIMED.stop):
            time.sleep(0.3)
        children = psutil.Process().children()
        forked = [node for child in children for node in child.children()]
        memory = statistics.mean(node.memory_full_info().pss for node in forked[:: nodes // 50])
        running.result()
        messages = 2 * nodes + 2 * len(scenario.edges.source)
        return 1e6 * statistics.mean(round_seconds(out)[_TIMED]) / messages, memory / 1e6


def many_nodes(setup: Setup) -> Iterator[Row]:
    turns = [(*_measure(1000), *_measure(100)) for _ in range(setup.repeats)]
    many, memory, few, _ = zip(*turns, strict=True)
    yield ratio("A message: 1,000 nodes / 100 nodes", many, few, "µs")
    median = statistics.median(memory)
    yield Row("MB (PSS) for each of 1,000 nodes", median, min(memory), max(memory))
