"""What a node has spent over all its runs, and the randomised copy that `input` has paid for."""

import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from otnode.disk.files import reading_json, write_json
from otnode.model.side import limit_from_json, limit_to_json

FORMAT = 1
LEDGER_FILE = "ledger.json"


class Ledger:
    """A run is charged in full before its first proposal, and is never refunded."""

    def __init__(self, folder: Path, *, durable: bool = True) -> None:
        self._path, self._durable = folder / LEDGER_FILE, durable
        self.charges: list[dict[str, Any]] = []
        self.copy: dict[str, Any] | None = None
        self.spent = 0.0
        if self._path.exists():
            with reading_json(self._path, FORMAT) as content:
                self.charges, self.copy = list(content["charges"]), content["copy"]
                self.spent = _total(self.charges)

    @property
    def exposed(self) -> bool:
        """Whether there has been a seeded run. Its noise can be taken off, so `spent` is void."""
        return any(charge["seeded"] and charge["epsilon"] != 0 for charge in self.charges)

    def has(self, run: str) -> bool:
        return any(charge.get("run") == run for charge in self.charges)

    def charge(
        self, run: str, mechanism: str, epsilon: float, seeded: bool, copy: dict[str, Any] | None
    ) -> None:
        """A new `copy` is stored in the same write, so that none exists that was not paid for."""
        entry = {
            "run": run,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "mechanism": mechanism,
            "epsilon": limit_to_json(epsilon),
            "seeded": seeded,
        }
        self._save([*self.charges, entry], copy or self.copy)

    def discard_copy(self) -> None:
        self._save(self.charges, None)

    def _save(self, charges: list[dict[str, Any]], copy: dict[str, Any] | None) -> None:
        content = {"format": FORMAT, "charges": charges, "copy": copy}
        write_json(self._path, content, durable=self._durable)
        self.charges, self.copy, self.spent = charges, copy, _total(charges)


def _total(charges: list[dict[str, Any]]) -> float:
    amounts = [limit_from_json(charge["epsilon"]) for charge in charges]
    if not all(amount >= 0 for amount in amounts):
        raise ValueError("epsilon")
    return math.fsum(amounts)
