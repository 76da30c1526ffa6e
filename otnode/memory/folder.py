"""`node.json`: the public part of a node's folder."""

from dataclasses import dataclass, field
from pathlib import Path

from otnode.disk.files import reading_json, write_json
from otnode.link.declaration import Declaration, common_ground, declare, declared, is_later
from otnode.link.transport import Contact, contact_from_dict, contact_to_dict
from otnode.model.side import Side

FORMAT = 2
"""A file that needs nothing of this format is written as format 1, which every release reads."""
NODE_FILE = "node.json"


@dataclass(frozen=True)
class NodeConfig:
    """`node` holds one node. A source listens on `listen`, and a target dials its sources.

    A `deployed` node forces its records to disk before it sends. `state` and `log` are relative
    to the folder. `seed` makes the noise repeatable, and so not private. `typed` has
    the names as they were typed, where the network's differ.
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
    typed: dict[str, str] = field(default_factory=dict)
    drops: bool = False
    """Whether the run plans without nodes that stay away."""
    boot: str | None = None
    """Tells one start of the machine from the next, where the system has no id for that."""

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
        **({"boot": config.boot} if config.boot else {}),
        **({"drops": True} if config.drops else {}),
        **({"typed": config.typed} if config.typed else {}),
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
            boot=content.get("boot"),
            drops=bool(content.get("drops")),
            typed={name: str(typed) for name, typed in content.get("typed", {}).items()},
        )
