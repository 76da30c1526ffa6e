"""Start the real `dpot` command, and look at what it leaves behind."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager, suppress

import psutil


def command(*words, **options):
    arguments = [sys.executable, "-m", "dpot", *map(str, words)]
    return subprocess.run(arguments, capture_output=True, encoding="utf-8", check=False, **options)


@contextmanager
def launched(*words, **options):
    arguments = [sys.executable, "-m", "dpot", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(arguments, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            alive += [process] * (process.is_running() and process.status() != "zombie")
    return alive


def logged(run, stem, event):
    path = run / "logs" / f"{stem}.log"
    lines = path.read_text(encoding="utf-8").split("\n")[:-1] if path.exists() else []
    return [entry for entry in map(json.loads, lines) if entry["event"] == event]


def amounts_in_logs(run, names):
    """What senders say they sent and receivers say they received, by sender, receiver and round."""
    amounts = defaultdict(set)
    for name in names:
        for entry in logged(run, name, "round"):
            for other in entry["sent"]:
                amounts[name, other, entry["round"]].add(entry["sent"][other])
                amounts[other, name, entry["round"]].add(entry["received"][other])
    return amounts
