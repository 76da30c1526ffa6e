"""The Ray actor that holds one host's nodes. It starts and watches them, and relays no proposal."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dpot.engines.children import NodeGroup, reserve_address
from dpot.engines.processes import failure
from dpot.engines.provisioning import write_node
from otnode.link.keys import public_key
from otnode.memory.folder import NodeConfig
from otnode.model.errors import DpotError
from otnode.privacy.private import PrivateValues


class Contacts(NamedTuple):
    """The host's IP address, each node's public key, and where each listener can be dialled."""

    host: str
    keys: dict[str, str]
    addresses: dict[str, str]


class News(NamedTuple):
    """What each node has added to its log since the last news."""

    logs: dict[str, bytes]
    failure: DpotError | None


class Host:
    def __init__(self) -> None:
        self._stack = ExitStack()
        made = tempfile.TemporaryDirectory(prefix="dpot-", ignore_cleanup_errors=True)
        self._scratch = Path(self._stack.enter_context(made))
        self._folders: dict[str, Path] = {}
        self._logs: dict[str, BinaryIO] = {}

    def open(self, names: list[str], listeners: set[str]) -> Contacts:
        """Secret keys are made here, and never leave this host."""
        import ray

        contacts = Contacts(ray.util.get_node_ip_address(), {}, {})
        for number, name in enumerate(names):
            folder = self._folders[name] = self._scratch / str(number)
            folder.mkdir(mode=0o700)
            contacts.keys[name] = public_key(folder, durable=False)
            # Held open, so that the last lines can be read after the folder has been deleted.
            self._logs[name] = (folder / NodeConfig.log).open("w+b", buffering=0)
            if name in listeners:
                contacts.addresses[name] = reserve_address(self._stack, contacts.host)
        return contacts

    def start(self, nodes: list[tuple[NodeConfig, PrivateValues]]) -> None:
        """The group comes to own the scratch folder: it deletes it even if this actor is killed."""
        for config, private in nodes:
            write_node(self._folders[config.name], config, private)
        self._drops = any(config.drops for config, _ in nodes)
        group = NodeGroup(list(self._folders.values()), self._scratch)
        self._group = self._stack.enter_context(closing(group))
        group.begin()

    def news(self) -> News:
        names = {folder: name for name, folder in self._folders.items()}
        return News(self._new_lines(), failure(self._group, names, self._drops))

    def stop(self) -> News:
        self._stack.close()
        return News(self._new_lines(), None)

    def _new_lines(self) -> dict[str, bytes]:
        return {name: lines for name, log in self._logs.items() if (lines := log.read())}
