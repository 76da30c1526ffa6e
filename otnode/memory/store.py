"""What a node remembers across restarts, and its rules for joining a run.

The journal holds each round's step and proposals, written before they are sent. A restarted node
reads them back and never draws for those rounds again. It holds nothing that was not sent.
"""

import math
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from otnode.disk.files import require_format
from otnode.disk.journal import Journal, records
from otnode.link.declaration import differences
from otnode.memory.folder import NodeConfig
from otnode.memory.ledger import Ledger
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Holds
from otnode.privacy.entropy import entropy_for
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import PrivateValues

FORMAT = 1
JOURNAL_FILE = "journal"
_SLACK = 1 + 1e-12
"""So that three runs at 0.1 fit a budget of 0.3."""


class Store:
    def __init__(self, folder: Path, config: NodeConfig) -> None:
        self._path, self._config = folder / JOURNAL_FILE, config
        # Forcing each round to disk takes longer than the round. A local run leaves it out, and
        # instead will not resume once the machine has restarted and may have lost a write.
        self._boot = None if config.deployed else _boot_id()
        self._ledger = Ledger(folder, durable=self._boot is None)
        self._journal: Journal | None = None
        self._run = ""
        self._mechanism = mechanism_of(config.node.terms.mechanism)
        self._copies = self._mechanism.keeps_copy and bool(config.node.has_secret[0])

    @property
    def spent(self) -> float:
        """The node's ε over all runs, counting the one that it has joined."""
        if self._ledger.exposed and self._config.seed is None:
            return math.inf
        return self._ledger.spent + self._due()

    def join(self, run: str, begun: bool) -> Iterable[Any]:
        """The rounds already sent in this run. Raises InputError if the node must not take part."""
        self._run, config = run, self._config
        header = next(records(self._path), None) if self._path.exists() else None
        if header is not None:
            require_format(self._path, header, FORMAT)
        known = header if header is not None and header["run"] == run else None
        if known is not None:
            self._require_unchanged(known)
        elif begun or self._ledger.has(run):
            raise InputError("it has been in this run before, and no longer knows what it sent")
        if self._copies and self._ledger.copy is not None:
            self._stored_copy()
        elif self._copies and self._ledger.has(run):
            raise InputError("its randomised copy was discarded during this run")
        due, budget = self._due(), config.node.budget[0]
        if due > 0 and self.spent > budget * _SLACK:
            if self._ledger.exposed and config.seed is None:
                raise InputError("an earlier run had a seed, which spent its whole budget")
            raise InputError(
                f"this run costs ε = {due:g}, and it has spent {self._ledger.spent:g} of its "
                f"budget of {budget:g}"
            )
        fresh = {"format": FORMAT, "run": run, "boot": self._boot, **self._settings()}
        self._journal = Journal(self._path, None if known else fresh, durable=self._boot is None)
        return islice(records(self._path), 1, None)

    def commit(self, private: PrivateValues) -> Floats | None:
        """Pay for the run, if that is not done yet. Returns the randomised copy under `input`."""
        config = self._config
        if not self._ledger.has(self._run):
            copy = None
            if self._copies and self._ledger.copy is None:
                entropy = entropy_for(config.node, config.seed)
                values = self._mechanism.draw(config.node, private, entropy)
                by_name = dict(zip(config.neighbours, values.tolist(), strict=True))
                copy = self._copy_terms() | {"values": by_name}
            mechanism, seeded = self._mechanism.name, config.seed is not None
            self._ledger.charge(self._run, mechanism, self._due(), seeded, copy)
        return self._stored_copy() if self._copies else None

    def append(self, record: object) -> None:
        assert self._journal is not None
        self._journal.append(record)

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()

    def _due(self) -> float:
        paid = self._ledger.has(self._run) or (self._copies and self._ledger.copy is not None)
        return 0.0 if paid else self._config.node.epsilon(0)

    def _settings(self) -> dict[str, Any]:
        settings = self._config.common_ground() | {"seeded": self._config.seed is not None}
        del settings["neighbour_keys"]  # a resumed local run has new keys
        return settings

    def _require_unchanged(self, header: dict[str, Any]) -> None:
        if changes := differences(self._settings(), header, "now", "in the run so far"):
            raise InputError("its settings changed during the run: " + "; ".join(changes))
        if header["boot"] is not None and header["boot"] != _boot_id():
            raise InputError("the machine has restarted, and may have lost what was sent")

    def _copy_terms(self) -> dict[str, Any]:
        settings = self._settings()
        return {key: settings[key] for key in ("holds", "level", "value_range", "levels", "seeded")}

    def _stored_copy(self) -> Floats:
        """The copy is used whole, even if the private values have since been edited: drawing
        again for just the edited ones would show which they are."""
        copy, config = self._ledger.copy or {}, self._config
        changes = differences(self._copy_terms(), copy, "now", "in its randomised copy")
        values = copy.get("values", {})
        if values and not changes and config.node.holds[0] == Holds.NODE:
            values = dict.fromkeys(config.neighbours, next(iter(values.values())))
        if new := [name for name in config.neighbours if name not in values]:
            changes.append(f"its randomised copy has no value for {new[0]}")
        if changes:
            raise InputError("; ".join(changes) + ". `otnode redraw` buys a new copy")
        return np.array([values[name] for name in config.neighbours], dtype=np.float64)


def _boot_id() -> str | None:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None
