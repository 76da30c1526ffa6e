"""Every node as an OS process on some host of a Ray cluster, with the coordinator on this one."""

import shutil
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from coordinator.folder import CoordinatorConfig, write_config
from coordinator.network.description import write_network
from coordinator.record.archive import STATE
from coordinator.record.results import COORDINATOR_LOG, LOGS, log_files
from dpot.checking.preparation import Prepared
from dpot.engines.children import reserve_address
from dpot.engines.options import RunOptions
from dpot.engines.provisioning import listeners, local_nodes
from dpot.engines.ray.cluster import connected
from dpot.engines.ray.host import Contacts
from dpot.engines.supervision import supervise
from otnode.disk.log import Log
from otnode.link.keys import public_key
from otnode.link.wire import COORDINATOR


def run(prepared: Prepared, out: Path, options: RunOptions) -> None:
    network, out = prepared.network, out.resolve()
    with connected(), ExitStack() as stack:
        import ray

        from dpot.engines.ray.fleet import Fleet

        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dpot-")))
        listen = reserve_address(stack, ray.util.get_node_ip_address())
        fleet = stack.enter_context(
            closing(Fleet(log_files(out, network), network.options.timeout))
        )
        hosts = fleet.open(set(listeners(network)))
        keys = {name: key for host in hosts for name, key in host.keys.items()}
        write_config(home, CoordinatorConfig(network, keys, listen, deployed=False))
        keys[COORDINATOR] = public_key(home, durable=False)
        addresses = {name: at for host in hosts for name, at in host.addresses.items()}
        addresses[COORDINATOR] = listen

        write_network(out, network)
        _log_hosts(out, hosts)
        # The nodes' journals end with the run, so the coordinator's is of no use after it.
        stack.callback(shutil.rmtree, out / STATE, ignore_errors=True)
        fleet.start(local_nodes(prepared, options, keys, addresses, None))
        supervise(home, out, network, options, fleet.failure)


def _log_hosts(out: Path, hosts: list[Contacts]) -> None:
    with closing(Log(out / LOGS / COORDINATOR_LOG)) as log:
        for contacts in hosts:
            log("host", host=contacts.host, nodes=list(contacts.keys))
