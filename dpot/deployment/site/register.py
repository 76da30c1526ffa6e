"""`deployment.json`: which folder belongs to which node, for every node there has ever been.

A ledger lives in its node's folder, so a node must find the same folder in every later deployment.
Its file stem will not do: that depends on the other nodes' names.
"""

import re
from itertools import count
from pathlib import Path

from coordinator.network.names import file_stems
from coordinator.network.network import Network
from dpot.model.ordering import name_key
from otnode.disk.files import reading_json, write_json
from otnode.disk.lock import LOCK_FILE
from otnode.model.errors import InputError

FORMAT = 1
REGISTER_FILE = "deployment.json"
COORDINATOR_FOLDER = "coordinator"
NODES = "nodes"
RUNS = "runs"

Register = dict[str, dict[str, str]]
"""For each role, each name as it was typed and the name of its folder."""


def enrol(folder: Path, network: Network) -> dict[str, Path]:
    """Each node's folder, relative to the deployment. New nodes are added to the register."""
    register = _read(folder)
    taken = {home.lower() for homes in register.values() for home in homes.values()}
    stems = file_stems(network.names)
    for (role, typed), stem in zip(_identities(network), stems.values(), strict=True):
        if typed not in register[role]:
            choices = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
            register[role][typed] = home = next(c for c in choices if c.lower() not in taken)
            taken.add(home.lower())
    # By name: an earlier deployment may have listed them in the order of a private column.
    listed = {
        r: {n: homes[n] for n in sorted(homes, key=name_key)} for r, homes in register.items()
    }
    write_json(folder / REGISTER_FILE, {"format": FORMAT, **listed})
    return node_folders(folder, network)


def node_folders(folder: Path, network: Network) -> dict[str, Path]:
    """Each node's folder, relative to the deployment."""
    register = _read(folder)
    return {
        name: Path(NODES, register[role][typed])
        for name, (role, typed) in zip(network.names, _identities(network), strict=True)
    }


def _identities(network: Network) -> list[tuple[str, str]]:
    return [
        *(("source", name) for name in network.source_names),
        *(("target", name) for name in network.target_names),
    ]


def _read(folder: Path) -> Register:
    path = folder / REGISTER_FILE
    if not path.exists():
        # Docker makes the folders that it is asked to mount, so empty ones do not count.
        if any(not (one.is_dir() or one.name == LOCK_FILE) for one in folder.rglob("*")):
            raise InputError(f"{folder} is not empty, and is not a deployment: choose another")
        return {"source": {}, "target": {}}
    with reading_json(path, FORMAT) as content:
        register = {role: dict(content[role]) for role in ("source", "target")}
        for homes in register.values():
            for home in homes.values():
                if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", home):
                    raise InputError(f"{path}: {home!r} is not the name of a node's folder")
        return register
