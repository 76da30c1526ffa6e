"""The coordinator's folder: `network.json`, `coordinator.json` and its own `secret.key`."""

from dataclasses import dataclass
from pathlib import Path

from coordinator.network.description import read_network, write_network
from coordinator.network.network import Network
from otnode.disk.files import reading_json, write_json
from otnode.link.transport import contact_from_dict

FORMAT = 1
COORDINATOR_FILE = "coordinator.json"


@dataclass(frozen=True)
class CoordinatorConfig:
    """`keys` holds every node's public key. If `deployed`, each round is forced to disk."""

    network: Network
    keys: dict[str, str]
    listen: str
    deployed: bool = True


def write_config(folder: Path, config: CoordinatorConfig) -> None:
    write_network(folder, config.network)
    content = {"listen": config.listen, "deployed": config.deployed, "keys": config.keys}
    write_json(folder / COORDINATOR_FILE, {"format": FORMAT, **content})


def read_config(folder: Path) -> CoordinatorConfig:
    with reading_json(folder / COORDINATOR_FILE, FORMAT) as content:
        network = read_network(folder)
        keys = {
            name: contact_from_dict({"key": content["keys"][name]}).key for name in network.names
        }
        return CoordinatorConfig(network, keys, str(content["listen"]), bool(content["deployed"]))
