"""Whether this machine can hold a process for every node."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from coordinator.network.network import Network
from otnode.model.errors import InputError, RunError

# What the machine loses, with the kernel's share: see benchmarks/crowding.py.
_BASE_BYTES = 150_000_000
_NODE_BYTES = 6_500_000
_CVXPY_NODE_BYTES = 110_000_000
_LINK_BYTES = 250_000
"""For each edge, and each node's link to the coordinator, once its queues have grown."""
_LAST_BYTES = 50_000_000
_SPARE_FILES = 64
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_INSTEAD = (
    "Use `--engine inline` or `--engine simulated`, which hold every node in one process, "
    "or `--engine ray`."
)


def require_room(network: Network) -> None:
    """Raises the limit on open files as far as is allowed, and refuses if that is not enough."""
    import resource

    nodes = len(network.names)
    needed = _BASE_BYTES + (nodes + network.edges) * _LINK_BYTES
    for side in network.sides:
        needed += len(side.names) * (
            _NODE_BYTES if side.terms.solved_exactly else _CVXPY_NODE_BYTES
        )
    if needed > (free := free_memory()):
        raise InputError(
            f"{nodes:,} node processes need about {needed / 1e9:.1f} GB of memory, "
            f"and {free / 1e9:.1f} GB is free. {_INSTEAD}"
        )
    files = nodes + _SPARE_FILES  # the coordinator has a link to every node
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and files > hard:
        raise InputError(
            f"{nodes:,} node processes need {files:,} open files, and the limit (ulimit -n) is "
            f"{hard:,}. {_INSTEAD}"
        )
    if soft != resource.RLIM_INFINITY and soft < 2 * files:
        wanted = 2 * files if hard == resource.RLIM_INFINITY else min(2 * files, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def exhaustion() -> RunError | None:
    """Asked during a run, so that it ends with a reason before the kernel ends it with none."""
    if free_memory() > _LAST_BYTES:
        return None
    return RunError(f"the machine is running out of memory. {_INSTEAD}")


def free_memory() -> int:
    """What the machine has left, or less if a container or a service is held to a limit."""
    return min([int(psutil.virtual_memory().available), *_left_in_cgroups()])


def _left_in_cgroups() -> Iterator[int]:
    """For this process's group and each above it. Cached files count as free."""
    try:
        lines = [line.split(":", 2) for line in _OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        return
    own = {controller: Path(path.lstrip("/")) for _, controller, path in lines}
    for controller, limit, usage, prefix in (
        ("", "memory.max", "memory.current", ""),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ):
        for place in (own[controller], *own[controller].parents) if controller in own else ():
            group = _CGROUPS / controller / place
            with suppress(OSError, ValueError, KeyError):  # it has no limit
                left = int((group / limit).read_text()) - int((group / usage).read_text())
                stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                yield left + sum(int(stat[f"{prefix}{lru}_file"]) for lru in ("active", "inactive"))
