"""What a node remembers across restarts, and its rules for joining a run.

The journal holds each round's step and proposals, written before they are sent. A restarted node
reads them back and never draws for those rounds again. It holds nothing that was not sent.
"""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

from otnode.disk.files import require_format
from otnode.disk.journal import Journal, records
from otnode.link.declaration import differences
from otnode.memory.folder import NodeConfig
from otnode.memory.spending import Spending
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.privacy.private import PrivateValues

FORMAT = 1
JOURNAL_FILE = "journal"


class Store:
    def __init__(self, folder: Path, config: NodeConfig) -> None:
        self._path, self._config = folder / JOURNAL_FILE, config
        # Forcing each round to disk takes longer than the round. A local run leaves it out, and
        # instead will not resume once the machine has restarted and may have lost a write.
        self._boot = None if config.deployed else _boot_id() or config.boot
        self._spending = spending_of(folder, config, durable=self._boot is None)
        self._journal: Journal | None = None
        self._run = ""

    @property
    def spent(self) -> float:
        """The node's ε over all runs, counting the one that it has joined."""
        return self._spending.spent(self._run)

    def prepare(self, private: PrivateValues) -> None:
        """Call it before the first message."""
        self._spending.prepare(private)

    def join(self, run: str, begun: bool) -> Iterable[Any]:
        """The rounds already sent in this run. Raises InputError if the node must not take part."""
        self._run = run
        header = next(records(self._path), None) if self._path.exists() else None
        if header is not None:
            require_format(self._path, header, FORMAT)
        known = header if header is not None and header["run"] == run else None
        if known is not None:
            self._require_unchanged(known)
        elif begun or self._spending.ledger.has(run):
            raise InputError("it has been in this run before, and no longer knows what it sent")
        self._spending.admit(run)
        fresh = {"format": FORMAT, "run": run, "boot": self._boot, **self._settings()}
        self._journal = Journal(
            self._path, None if known else fresh, durable=self._boot is None, witnessed=True
        )
        return islice(records(self._path), 1, None)

    def commit(self, private: PrivateValues) -> Floats | None:
        """Pay for the run, if that is not done yet. Returns the randomised copy under `input`."""
        return self._spending.commit(self._run, private)

    def append(self, record: object) -> None:
        assert self._journal is not None
        self._journal.append(record)

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()

    def _settings(self) -> dict[str, Any]:
        settings = self._config.common_ground() | {"seeded": self._config.seed is not None}
        del settings["neighbour_keys"]  # a resumed local run has new keys
        return settings

    def _require_unchanged(self, header: dict[str, Any]) -> None:
        if changes := differences(self._settings(), header, "now", "in the run so far"):
            raise InputError("its settings changed during the run: " + "; ".join(changes))
        if header["boot"] is not None and header["boot"] != (_boot_id() or self._config.boot):
            raise InputError("the machine has restarted, and may have lost what was sent")


def spending_of(state: Path, config: NodeConfig, *, durable: bool = True) -> Spending:
    """A local node's `state` is in its run folder, which others may be given."""
    neighbours = tuple(config.neighbours)
    return Spending(
        state, config.node, neighbours, config.seed, durable=durable, owners=config.deployed
    )


def _boot_id() -> str | None:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None
