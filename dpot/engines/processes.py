"""Every node as an OS process on this machine, talking over loopback."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from coordinator.folder import CoordinatorConfig, write_config
from coordinator.network.names import file_stems
from coordinator.record.archive import unfinished
from dpot.checking.preparation import Prepared
from dpot.engines.capacity import exhaustion
from dpot.engines.children import NodeGroup, reserve_address
from dpot.engines.options import RunOptions
from dpot.engines.provisioning import NODE_STATES, listeners, local_nodes, write_node
from dpot.engines.supervision import supervise
from otnode.link.conditions import write_conditions
from otnode.link.keys import public_key
from otnode.link.wire import COORDINATOR
from otnode.model.errors import DpotError, InputError, RunError

_LOOPBACK = "127.0.0.1"


def can_resume(out: Path) -> bool:
    """Only while the nodes' journals are there too."""
    return (out / NODE_STATES).is_dir() and unfinished(out) is not None


def run(prepared: Prepared, out: Path, options: RunOptions) -> None:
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
        for config, private in local_nodes(prepared, options, keys, addresses, out):
            write_node(folders[config.name], config, private)
            if options.conditions is not None:
                near = options.conditions.around(config.name, (COORDINATOR, *config.neighbours))
                write_conditions(folders[config.name], near)
        if options.conditions is not None:
            write_conditions(folders[COORDINATOR], options.conditions)
        home = folders.pop(COORDINATOR)
        del keys[COORDINATOR]
        write_config(home, CoordinatorConfig(network, keys, addresses[COORDINATOR], deployed=False))
        nodes = stack.enter_context(closing(NodeGroup(list(folders.values()), scratch)))
        names = {folder: name for name, folder in folders.items()}
        drops = network.options.absent == "drop"
        supervise(
            home,
            out,
            network,
            options,
            lambda: failure(nodes, names, drops) or exhaustion(),
            nodes.begin,
        )


def failure(nodes: NodeGroup, names: dict[Path, str], drops: bool) -> DpotError | None:
    """In a run that `drops` absent nodes, one that fails is the coordinator's affair."""
    for folder, (_, exit_status, reason) in nodes.ended().items():
        if exit_status and not drops:
            kind = InputError if exit_status == InputError.exit_status else RunError
            return kind(f"{names[folder]} cannot go on: {reason}")
    return None if nodes.alive() else RunError("the process that holds the nodes was killed")
