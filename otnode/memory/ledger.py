"""What a node has spent over all its runs, and the releases that it has paid for."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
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
    times its ε. One for a person records the `nodes` and `periods` that a person was assumed to be
    in, how far they were assumed to move that period's data (`moves`, None if enforced), and the
    column that the data was `dated_by`, if any.
    """
    costs = [(charge, limit_from_json(charge["epsilon"])) for charge in charges]
    if not all(cost >= 0 and charge["unit"] in ("value", "person") for charge, cost in costs):
        raise ValueError("charge")
    personal = [(charge, cost) for charge, cost in costs if charge["unit"] == "person"]
    if unit == "value":  # a person's release shows the value almost exactly
        shown = any(cost for _, cost in personal)
        return math.inf if shown else math.fsum(cost for _, cost in costs)
    # Where runs assumed different limits on a person, the loosest counts for them all. That goes
    # for free runs too: they state the total under their own assumptions.
    nodes = max((charge["nodes"] for charge, _ in personal), default=1)
    periods = max((charge["periods"] or len(costs) for charge, _ in personal), default=0)
    furthest: dict[str | None, float] = defaultdict(float)
    for charge, _ in personal:
        furthest[_data(charge)] = max(furthest[_data(charge)], charge["moves"] or 0)
    always = [
        nodes * cost * charge.get("together", together)
        for charge, cost in costs
        if charge["unit"] == "value"
    ]
    labelled: dict[str, dict[str, float]] = defaultdict(dict)
    for charge, cost in (pair for pair in personal if pair[1]):
        cost *= nodes / charge["nodes"]
        cost *= furthest[_data(charge)] / charge["moves"] if charge["moves"] else 1
        # A label on data that has none, or a second draw for one period, would average the noise
        # away. Those always add, and so do labels from another column of the same rows.
        if _data(charge) is None or charge["period"] in labelled[charge["dated_by"]]:
            always.append(cost)
        else:
            labelled[charge["dated_by"]][charge["period"]] = cost
    dearest = (sorted(each.values(), reverse=True)[:periods] for each in labelled.values())
    return math.fsum(chain(always, *dearest))


def _data(charge: Entry) -> str | None:
    """The period that a charge's data belongs to. None if it may be the same in every period."""
    return charge["period"] if charge["dated_by"] else None
