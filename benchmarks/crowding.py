"""Many node processes on one core against two, and all the memory that they cost the machine.

    python -m benchmarks.crowding --nodes 2000 --cap 18

It needs Linux, and the right to make a cgroup inside its own. Each run is held to the cap there,
so one that outgrows it is killed, and the machine is not.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import dpot

_CGROUPS = Path("/sys/fs/cgroup")


class Crowded(NamedTuple):
    """`memory` is the peak in bytes, with the kernel's and without the cache of files."""

    seconds: float
    cpu_seconds: float
    rounds: int
    memory: int
    reason: str


def regions(targets: int, sources: int) -> dpot.Scenario:
    """As in scenarios/vaccines.py: each gets from half to twice its share, by a private rate."""
    rng = np.random.default_rng(0)
    share = rng.lognormal(5.5, 1.4, targets)
    stock = share.sum() // sources
    return dpot.from_arrays(
        dpot.nodes([f"s{n}" for n in range(sources)], min=stock, max=stock),
        dpot.nodes(
            [f"t{n}" for n in range(targets)],
            min=np.floor(share / 2),
            max=np.ceil(2 * share),
            utility=rng.uniform(0, 1000, targets),
        ),
        cost=rng.uniform(0, 100, (sources, targets)) * (sources > 1),
        mechanism="input",
        epsilon=4,
        target_range=(0, 1000),
    )


@contextmanager
def _capped(gigabytes: float) -> Iterator[Path]:
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    own = {line.split(":", 2)[1]: line.split(":", 2)[2].lstrip("/") for line in lines}
    if "memory" in own:  # version 1, which counts sockets only once they have a limit
        parent = _CGROUPS / "memory" / own["memory"]
        limits = ["memory.limit_in_bytes", "memory.kmem.tcp.limit_in_bytes"]
    else:
        parent, limits = _CGROUPS / own[""], ["memory.max"]
    (group := parent / f"dpot-{os.getpid()}").mkdir()
    try:
        for limit in limits:
            (group / limit).write_text(str(int(gigabytes * 1e9)))
        yield group
    finally:
        while (group / "cgroup.procs").read_text():
            time.sleep(0.1)
        group.rmdir()


def _used(group: Path) -> int:
    stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
    counters = "memory.current", "memory.usage_in_bytes", "memory.kmem.tcp.usage_in_bytes"
    used = sum(int((group / name).read_text()) for name in counters if (group / name).exists())
    return used - int(stat["active_file"]) - int(stat["inactive_file"])


def crowded(scenario: dpot.Scenario, cores: int, cap: float, *flags: str) -> Crowded:
    with tempfile.TemporaryDirectory() as folder, _capped(cap) as group:
        dpot.save(scenario, Path(folder, "scenario"))

        def confine() -> None:
            (group / "cgroup.procs").write_text(str(os.getpid()))
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])

        words = ["run", f"{folder}/scenario", "--out", f"{folder}/run", "--no-compare"]
        words += ["--seed", "1", *flags]
        began, cpu, peak = time.monotonic(), sum(os.times()[2:4]), 0
        command = [sys.executable, "-m", "dpot", *words]
        with psutil.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=confine) as run:
            while run.poll() is None:
                peak = max(peak, _used(group))
                time.sleep(0.2)
        summary = {"rounds": 0, "reason": f"no summary, and exit status {run.returncode}"}
        with suppress(FileNotFoundError):
            summary = json.loads(Path(folder, "run/summary.json").read_text())
        seconds, cpu = time.monotonic() - began, sum(os.times()[2:4]) - cpu
        return Crowded(seconds, cpu, int(str(summary["rounds"])), peak, str(summary["reason"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--nodes", type=int, default=2000, help="targets (2000)")
    parser.add_argument("--sources", type=int, default=1, help="each linked to every target (1)")
    parser.add_argument("--cap", type=float, required=True, help="gigabytes of memory")
    parser.add_argument("--cores", type=int, nargs="+", default=[2, 1])
    flags, more = parser.parse_known_args()
    scenario = regions(flags.nodes, flags.sources)
    print("| Cores | Seconds | CPU seconds | Rounds | Peak MB | For each node | End |")
    print("|---|---|---|---|---|---|---|")
    for cores in flags.cores:
        run = crowded(scenario, cores, flags.cap, *more)
        each = run.memory / 1e6 / (flags.nodes + flags.sources)
        cells = (
            f"{run.seconds:.1f}",
            f"{run.cpu_seconds:.1f}",
            run.rounds,
            f"{run.memory / 1e6:.0f}",
        )
        print(f"| {cores}", *cells, f"{each:.2f}", f"{run.reason} |", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
