"""A node's folder: `node.json` (public), `private.json` and `secret.key`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from otnode.disk.files import reading_json, write_json
from otnode.link.declaration import Declaration, common_ground, declare, declared, is_later
from otnode.link.transport import Contact, contact_from_dict, contact_to_dict
from otnode.model.errors import InputError
from otnode.model.side import Holds, Side
from otnode.privacy.mechanisms import require_declared
from otnode.privacy.private import PrivateValues

FORMAT = 2
"""A file that needs nothing of this format is written as format 1, which every release reads."""
NODE_FILE = "node.json"
PRIVATE_FILE = "private.json"


@dataclass(frozen=True)
class NodeConfig:
    """`node` holds one node. A source listens on `listen`, and a target dials its sources.

    A `deployed` node forces its records to disk before it sends. `state` and `log` are relative
    to the folder. `seed` makes the noise repeatable, and so not private.
    """

    node: Side
    neighbours: dict[str, Contact]
    coordinator: Contact
    listen: str | None
    timeout: float
    trace_every: int = 1
    seed: int | None = None
    deployed: bool = True
    state: str = "state"
    log: str = "node.log"

    @property
    def name(self) -> str:
        return self.node.names[0]

    def common_ground(self) -> Declaration:
        keys = [contact.key for contact in self.neighbours.values()]
        return common_ground(self.node, tuple(self.neighbours), keys)


def write_config(folder: Path, config: NodeConfig) -> None:
    declaration = declare(config.node, tuple(config.neighbours))
    content = {
        "format": FORMAT if is_later(declaration) else 1,
        "declaration": declaration,
        "contacts": {name: contact_to_dict(contact) for name, contact in config.neighbours.items()},
        "coordinator": contact_to_dict(config.coordinator),
        "listen": config.listen,
        "timeout": config.timeout,
        "trace_every": config.trace_every,
        "seed": config.seed,
        "deployed": config.deployed,
        "state": config.state,
        "log": config.log,
    }
    write_json(folder / NODE_FILE, content, secret=config.seed is not None, durable=config.deployed)


def read_config(folder: Path) -> NodeConfig:
    path = folder / NODE_FILE
    with reading_json(path, FORMAT) as content:
        node, names = declared(content["declaration"])
        return NodeConfig(
            node=node,
            neighbours={name: contact_from_dict(content["contacts"][name]) for name in names},
            coordinator=contact_from_dict(content["coordinator"]),
            listen=content["listen"],
            timeout=float(content["timeout"]),
            trace_every=max(1, int(content["trace_every"])),
            seed=None if content["seed"] is None else int(content["seed"]),
            deployed=bool(content["deployed"]),
            state=str(content["state"]),
            log=str(content["log"]),
        )


def write_private(folder: Path, config: NodeConfig, private: PrivateValues) -> None:
    values = private.reveal().tolist()
    utility: Any = None
    if config.node.has_secret[0]:
        single = config.node.holds[0] == Holds.NODE
        utility = values[0] if single else dict(zip(config.neighbours, values, strict=True))
    content = {"format": 1, "utility": utility}
    write_json(folder / PRIVATE_FILE, content, secret=True, durable=config.deployed)


def read_private(folder: Path, config: NodeConfig) -> PrivateValues:
    """`utility` is one number, or a number for each neighbour, as the node has declared."""
    path, node, values = folder / PRIVATE_FILE, config.node, [0.0] * len(config.neighbours)
    if not node.has_secret[0] and not path.exists():
        return PrivateValues(np.array(values))
    with reading_json(path, FORMAT) as content:
        utility = content["utility"]
        if not node.has_secret[0]:
            if utility is not None and config.neighbours:
                raise InputError(f"{path}: {config.name} has declared that it holds no value")
        elif node.holds[0] == Holds.NODE:
            values = [utility] * len(values)
        elif not isinstance(utility, dict) or utility.keys() != config.neighbours.keys():
            expected = ", ".join(list(config.neighbours)[:8])
            raise InputError(f'{path}: "utility" needs one number for each neighbour ({expected})')
        else:
            values = [utility[name] for name in config.neighbours]
        if not all(type(value) in (int, float) for value in values):
            raise InputError(f'{path}: a value in "utility" is not a number')
        private = PrivateValues(np.array(values, dtype=np.float64))
    try:
        require_declared(node, private)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return private
