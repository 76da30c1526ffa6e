"""Write the folders from which the nodes and the coordinator start."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from coordinator.network.network import Network
from dpot.checking.preparation import Prepared
from otnode.link.transport import Contact
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig, write_config
from otnode.memory.values import write_private
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import PrivateValues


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
    for side, node in network.nodes():
        yield NodeConfig(
            node=side.only(node),
            neighbours={
                name: Contact(keys[name], addresses.get(name))
                for name in network.neighbours(side, node)
            },
            coordinator=Contact(keys[COORDINATOR], addresses[COORDINATOR]),
            listen=listen.get(side.names[node]),
            timeout=network.options.timeout,
            trace_every=network.options.trace_every,
        )


def private_values(prepared: Prepared) -> dict[str, PrivateValues]:
    """Each node's own values, by name."""
    return {
        side.names[node]: prepared.private[side.role].at(side.edges_of(node))
        for side, node in prepared.network.nodes()
    }


def for_one_run(config: NodeConfig, seed: int | None, state: Path, log: Path) -> NodeConfig:
    """A local node has no ledger beyond its run, whose cost the bench has already held against
    its budget. `none` turns that off too."""
    node = config.node
    if not mechanism_of(node.terms.mechanism).protects:
        node = replace(node, budget=node.budget + float("inf"))
    return replace(config, node=node, seed=seed, deployed=False, state=str(state), log=str(log))


def write_node(folder: Path, config: NodeConfig, private: PrivateValues) -> None:
    write_config(folder, config)
    write_private(folder, config, private)
