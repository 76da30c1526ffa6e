"""Whether this machine can hold a process for every node."""

from pathlib import Path

import psutil

from coordinator.network.network import Network
from otnode.model.errors import InputError

_NODE_BYTES = 8_000_000
_CVXPY_NODE_BYTES = 110_000_000
_LINK_BYTES = 100_000
_SPARE_FILES = 64
_INSTEAD = "Use `--engine inline`, which holds every node in one process, or `--engine ray`."


def require_room(network: Network) -> None:
    """Raises the limit on open files as far as is allowed, and refuses if that is not enough."""
    import resource

    nodes, needed = len(network.names), network.edges * _LINK_BYTES
    for side in network.sides:
        needed += len(side.names) * (
            _NODE_BYTES if side.terms.solved_exactly else _CVXPY_NODE_BYTES
        )
    if needed > (free := _free_memory()):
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


def _free_memory() -> int:
    free: int = psutil.virtual_memory().available
    try:  # a container's own limit
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free
