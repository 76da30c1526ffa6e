"""Write the folders from which the nodes and the coordinator start."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import psutil

from coordinator.network.names import file_stems
from coordinator.network.network import Network
from coordinator.record.archive import STATE
from coordinator.record.results import log_files
from dpot.checking.preparation import Prepared
from dpot.engines.options import RunOptions
from otnode.link.transport import Contact
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig, write_config
from otnode.memory.values import write_private
from otnode.privacy.private import PrivateValues

NODE_STATES = Path(STATE, "nodes")


def listeners(network: Network) -> list[str]:
    """Who needs an address: the coordinator and the sources. Targets only dial."""
    return [COORDINATOR, *network.sources.linked().names]


def node_configs(
    network: Network,
    keys: Mapping[str, str],
    addresses: Mapping[str, str],
    listen: Mapping[str, str],
) -> Iterator[NodeConfig]:
    """Each node's public settings, for a deployment. `addresses` is where to dial each listener,
    and `listen` where it binds. The coordinator is under the name COORDINATOR throughout."""
    typed = dict(zip(network.names, network.source_names + network.target_names, strict=True))
    for side, node in network.nodes():
        neighbours = network.neighbours(side, node)
        yield NodeConfig(
            node=side.only(node),
            neighbours={name: Contact(keys[name], addresses.get(name)) for name in neighbours},
            coordinator=Contact(keys[COORDINATOR], addresses[COORDINATOR]),
            listen=listen.get(side.names[node]),
            timeout=network.options.timeout,
            trace_every=network.options.trace_every,
            drops=network.options.absent == "drop",
            typed={one: typed[one] for one in (side.names[node], *neighbours) if typed[one] != one},
        )


def private_values(prepared: Prepared) -> dict[str, PrivateValues]:
    """Each node's own values, by name."""
    return {
        side.names[node]: prepared.private[side.role].at(side.edges_of(node))
        for side, node in prepared.network.nodes()
    }


def local_nodes(
    prepared: Prepared,
    options: RunOptions,
    keys: Mapping[str, str],
    addresses: Mapping[str, str],
    out: Path | None,
) -> Iterator[tuple[NodeConfig, PrivateValues]]:
    """What each node of a run on the bench starts from, on any engine. Its state and log go under
    `out`, or with none, stay in its own folder.

    It has no ledger beyond its run, whose cost the bench has already held against its budget.
    `none` turns that off too.
    """
    network, private = prepared.network, private_values(prepared)
    stems, logs = file_stems(network.names), log_files(out or Path(), network)
    boot = str(round(psutil.boot_time() / 60))  # for a system that gives its boots no id
    for config in node_configs(network, keys, addresses, addresses):
        name, node = config.name, config.node
        if not network.mechanism.protects:
            node = replace(node, budget=node.budget + float("inf"))
        config = replace(config, node=node, seed=options.seed, deployed=False, boot=boot)
        if out is not None:
            config = replace(
                config, state=str(out / NODE_STATES / stems[name]), log=str(logs[name])
            )
        yield config, private[name]


def write_node(folder: Path, config: NodeConfig, private: PrivateValues) -> None:
    write_config(folder, config)
    write_private(folder, config, private)
