"""Every node as an OS process on this machine, talking over loopback."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from coordinator.folder import CoordinatorConfig, write_config
from coordinator.network.names import file_stems
from coordinator.record.archive import STATE, unfinished
from coordinator.record.results import log_files
from dpot.checking.preparation import Prepared
from dpot.engines.children import NodeGroup, reserve_address
from dpot.engines.provisioning import (
    for_one_run,
    listeners,
    node_configs,
    private_values,
    write_node,
)
from dpot.engines.supervision import Progress, supervise
from otnode.link.keys import public_key
from otnode.link.wire import COORDINATOR
from otnode.model.errors import DpotError, InputError, RunError

_LOOPBACK = "127.0.0.1"
_NODES = "nodes"


def can_resume(out: Path) -> bool:
    """Only while the nodes' journals are there too."""
    return (out / STATE / _NODES).is_dir() and unfinished(out) is not None


def run(prepared: Prepared, out: Path, seed: int | None, progress: Progress) -> None:
    """Private values and keys go to a scratch folder for this user alone, never to `out`."""
    network, out = prepared.network, out.resolve()
    with ExitStack() as stack:
        made = tempfile.TemporaryDirectory(prefix="dpot-", ignore_cleanup_errors=True)
        scratch = Path(stack.enter_context(made))
        stems = {COORDINATOR: "coordinator", **file_stems(network.names)}
        folders = {name: scratch / stem for name, stem in stems.items()}
        keys, addresses = {}, {}
        for name, folder in folders.items():
            folder.mkdir(mode=0o700)
            keys[name] = public_key(folder, durable=False)
        for name in listeners(network):
            addresses[name] = reserve_address(stack, _LOOPBACK)
        private, logs = private_values(prepared), log_files(out, network)
        for config in node_configs(network, keys, addresses, addresses):
            state = out / STATE / _NODES / stems[config.name]
            local = for_one_run(config, seed, state, logs[config.name])
            write_node(folders[config.name], local, private[config.name])
        home = folders.pop(COORDINATOR)
        del keys[COORDINATOR]
        write_config(home, CoordinatorConfig(network, keys, addresses[COORDINATOR], deployed=False))
        nodes = stack.enter_context(closing(NodeGroup(list(folders.values()), scratch)))
        names = {folder: name for name, folder in folders.items()}
        supervise(home, out, network, seed is not None, lambda: failure(nodes, names), progress)


def failure(nodes: NodeGroup, names: dict[Path, str]) -> DpotError | None:
    for folder, (_, exit_status, reason) in nodes.ended().items():
        if exit_status:
            kind = InputError if exit_status == InputError.exit_status else RunError
            return kind(f"{names[folder]} cannot go on: {reason}")
    return None if nodes.alive() else RunError("the process that holds the nodes was killed")
