"""What a node has spent over all its runs, and the releases that it has paid for."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from otnode.disk.files import reading_json, write_json
from otnode.model.errors import InputError
from otnode.model.side import Unit, limit_from_json

FORMAT = 2
"""Format 1 knows one unit, one copy and no period. A ledger keeps it for as long as that is all it
holds. After that release 0.1.0 would miscount the ledger, and refuses it instead."""
LEDGER_FILE = "ledger.json"
MOST_CHARGES = 100_000

Entry = dict[str, Any]
_LATER = ("unit", "period", "code")


class Ledger:
    """A run is charged in full before its first proposal, and is never refunded.

    A release names its `unit` unless that is the value, and its `period` and `code` if it has any.
    """

    def __init__(self, folder: Path, *, durable: bool = True) -> None:
        self._path, self._durable = folder / LEDGER_FILE, durable
        self.charges: list[Entry] = []
        self.releases: list[Entry] = []
        if self._path.exists():
            with reading_json(self._path, FORMAT) as content:
                self.charges = [{"unit": "value", **charge} for charge in content["charges"]]
                kept = (content["copy"], *content.get("releases", ()))
                self.releases = [dict(release) for release in kept if release is not None]
                total(self.charges, "person", 1.0)  # which reads every entry

    @property
    def spent(self) -> float:
        """The total for one value."""
        return total(self.charges, "value", 1.0)

    def has(self, run: str) -> bool:
        return any(charge.get("run") == run for charge in self.charges)

    def release(self, unit: Unit, period: str | None) -> Entry | None:
        found = (one for one in self.releases if one.get("unit", "value") == unit)
        return next((one for one in found if one.get("period") == period), None)

    def charge(self, entry: Entry, release: Entry | None) -> None:
        """A new `release` is stored in the same write, so none exists that was not paid for."""
        if len(self.charges) >= MOST_CHARGES:
            raise InputError(f"{self._path}: a ledger holds at most {MOST_CHARGES:,} charges")
        self._save([*self.charges, entry], self.releases + ([release] if release else []))

    def discard(self, release: Entry) -> None:
        self._save(self.charges, [one for one in self.releases if one is not release])

    def _save(self, charges: list[Entry], releases: list[Entry]) -> None:
        copy = next((one for one in releases if one.keys().isdisjoint(_LATER)), None)
        content = {"format": 1, "charges": charges, "copy": copy}
        if any(one["unit"] != "value" or "period" in one or "code" in one for one in charges):
            content |= {"format": FORMAT, "releases": [one for one in releases if one is not copy]}
        write_json(self._path, content, durable=self._durable)
        self.charges, self.releases = charges, releases


def total(charges: Sequence[Entry], unit: Unit, together: float) -> float:
    """What some charges cost one value, or one person.

    A charge that does not say what it costs for all of a node's values is taken to cost `together`
    times its ε.
    """
    costs = [(charge, limit_from_json(charge["epsilon"])) for charge in charges]
    if not all(cost >= 0 and charge["unit"] in ("value", "person") for charge, cost in costs):
        raise ValueError("charge")
    personal = [(charge, cost) for charge, cost in costs if charge["unit"] == "person" and cost]
    if unit == "value":  # a person's release shows the value almost exactly
        return math.inf if personal else math.fsum(cost for _, cost in costs)
    # Where charges assumed different limits on a person, the loosest counts for them all.
    nodes = max((charge["nodes"] for charge, _ in personal), default=1)
    periods = max((charge.get("periods", 0) for charge, _ in personal), default=0)
    always = [
        nodes * cost * charge.get("together", together)
        for charge, cost in costs
        if charge["unit"] == "value"
    ]
    dated: list[float] = []
    for charge, cost in personal:
        (dated if "periods" in charge else always).append(cost * (nodes / charge["nodes"]))
    return math.fsum(always + sorted(dated, reverse=True)[:periods])
