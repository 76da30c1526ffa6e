"""The rules by which one node spends: what a run costs it, and which release it bargains with."""

import math
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from otnode.disk.files import reading_json, write_json
from otnode.link.declaration import declare, differences
from otnode.memory.ledger import Entry, Ledger, total
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, Holds, Side, Statistic, Unit, limit_to_json
from otnode.privacy.entropy import entropy_for
from otnode.privacy.mechanism import Release
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import PrivateValues

FORMAT = 1
DRAWN_FILE = "drawn.json"
"""For the owner alone: a digest of the private values behind each release."""

_SLACK = 1 + 1e-12
"""So that three runs at 0.1 fit a budget of 0.3."""
_COPY_TERMS = ("holds", "level", "value_range", "levels", "sensitivity", "population")


class Spending:
    """For the node in `node`, whose ledger is in `folder`. Only a folder that is its `owners` may
    hold anything that depends on its private values."""

    def __init__(
        self,
        folder: Path,
        node: Side,
        neighbours: tuple[str, ...],
        seed: int | None,
        *,
        durable: bool = True,
        owners: bool = True,
    ) -> None:
        self.ledger = Ledger(folder, durable=durable)
        self._node, self._neighbours, self._seed = node, neighbours, seed
        self._drawn_path = folder / DRAWN_FILE if owners else None
        self._mechanism = mechanism_of(node.terms.mechanism)
        self._keeps = self._mechanism.keeps_copy and bool(node.has_secret[0])
        self._dated = False
        self._fresh: Release | None = None

    @property
    def kept(self) -> Entry | None:
        """The release that this node's terms would use again at no cost."""
        terms = self._node.terms
        return self.ledger.release(terms.unit, terms.period) if self._keeps else None

    def counted(self, unit: Unit) -> float:
        """The ledger's total, whether it holds or not."""
        return self._total(self.ledger.charges, unit)

    def spent(self, run: str | None = None) -> float:
        """The node's ε over all runs, in its own unit. It counts `run`, paid for or not."""
        charges = self.ledger.charges
        if run is not None and not self.ledger.has(run):
            charges = [*charges, self._entry(run, self._due(run))]
        return math.inf if self.void else self._total(charges, self._node.terms.unit)

    @property
    def void(self) -> str | None:
        """Why the ledger's total does not hold under today's terms, if it does not."""
        code = self._terms().get("code")
        for charge in self.ledger.charges:
            if charge["epsilon"] != 0 and charge["seeded"] and self._seed is None:
                return "an earlier run had a seed"
            if charge["epsilon"] != 0 and charge.get("code", code) != code:
                return "an earlier run had another custom mechanism"
        return None

    def prepare(self, private: PrivateValues) -> None:
        """Draw now what the run may release: how long that takes must not show in any message."""
        self._dated = bool(private.dated.all())
        self._keeps &= not private.paid
        if self._keeps and self.kept is None and self._fresh is None:
            entropy = entropy_for(self._node, self._seed)
            self._fresh = self._mechanism.release(self._node, private, entropy)

    def admit(self, run: str) -> None:
        """Raises InputError if the node must not take part. No private value is read."""
        if self.kept is not None:
            self._require_fit(self.kept)
        elif self._keeps and self.ledger.has(run):
            raise InputError("its randomised copy was discarded during this run")
        self._require_budget("this run", self._due(run))

    def commit(self, run: str, private: PrivateValues) -> Floats | None:
        """Pay for the run, if that is not done yet. Returns the copy, if one is kept."""
        if not self.ledger.has(run):
            self.prepare(private)
            release = None
            if self._fresh is not None and self.kept is None:
                release = self._terms() | {
                    name: dict(zip(self._neighbours, column.tolist(), strict=True))
                    for name, column in self._fresh._asdict().items()
                    if column is not None
                }
                self.remember(private)
            self.ledger.charge(self._entry(run, self._due(run)), release)
        if (kept := self.kept) is None:
            return None
        self._require_fit(kept)
        return self._mechanism.copy(self._node, [*map(self._columns, self._history(kept))])

    def require_redraw(self) -> None:
        """Without its copy and the budget for another, the node could never run again."""
        if self.kept is not None:
            self._require_budget("it keeps its copy, since a new one", self._node.epsilon(0))

    def redraw(self) -> bool:
        """Discard this period's release. Returns whether there was one."""
        self.require_redraw()
        if (kept := self.kept) is not None:
            self.ledger.discard(kept)
        return kept is not None

    def edited(self, private: PrivateValues) -> bool | None:
        """Whether the kept release is of other values than these. None if that was not recorded.
        Only the node's owner may be told."""
        if self.kept is None:
            return False
        digest = self._digests().get(self._key())
        return None if digest is None else not self._digest(private).items() <= digest.items()

    def remember(self, private: PrivateValues) -> None:
        """Record that this period's release is of these values."""
        if self._drawn_path is not None:
            digests = self._digests() | {self._key(): self._digest(private)}
            write_json(self._drawn_path, {"format": FORMAT, "digests": digests}, secret=True)

    def _due(self, run: str) -> float:
        return 0.0 if self.ledger.has(run) or self.kept is not None else self._node.epsilon(0)

    def _total(self, charges: list[Entry], unit: Unit) -> float:
        # Release 0.1.0 did not record for how many values it charged: at most one for each edge.
        each = self._node.holds[0] == Holds.EDGE
        copy = self.ledger.release("value", None) or {}
        values = len(copy["values"]) if copy.get("holds") == "edge" else 1
        return total(charges, unit, max(values, len(self._neighbours) * each))

    def _entry(self, run: str, due: float) -> Entry:
        node, terms = self._node, self._terms()
        entry = {
            "run": run,
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "mechanism": self._mechanism.name,
            "epsilon": limit_to_json(due),
            "seeded": self._seed is not None,
            "unit": node.terms.unit,
        } | {key: terms[key] for key in ("period", "code") if key in terms}
        if (person := node.terms.person) is None:
            return entry | {"together": self._mechanism.together(node.parameters(0))}
        statistic, dated = node.terms.statistic, self._dated and node.terms.period is not None
        moves = None if node.sensitivity is None else float(node.sensitivity[0])
        return entry | {
            "nodes": person.nodes,
            "periods": person.periods,
            "moves": statistic.rows if statistic and not statistic.enforced else moves,
            "dated_by": (statistic or Statistic()).dated_by if dated else None,
        }

    def _require_budget(self, what: str, due: float) -> None:
        budget, unit = self._node.budget[0], self._node.terms.unit
        if due == 0 or math.isinf(budget):
            return
        if self.void:
            raise InputError(f"{what} would pass its budget: {self.void}, which spent it all")
        if self._total([*self.ledger.charges, self._entry("", due)], unit) > budget * _SLACK:
            raise InputError(
                f"{what} costs ε = {due:g}, and it has spent {self.spent():g} of its budget of "
                f"{budget:g}" + " for one person" * (unit == "person")
            )

    def _terms(self) -> Entry:
        """What a release was drawn under. It serves only while these stay the same."""
        terms, declared = self._node.terms, declare(self._node, self._neighbours)
        found = {key: declared[key] for key in _COPY_TERMS if key in declared}
        found["seeded"] = self._seed is not None
        if terms.period is not None:
            found["period"] = terms.period
        if isinstance(terms.mechanism, CustomMechanism):
            found["code"] = terms.mechanism.function
        if terms.person is not None:
            found |= {"unit": terms.unit, "nodes_per_person": terms.person.nodes}
            found["statistic"] = terms.statistic and asdict(terms.statistic)
            for free in ("memory", "explore") if terms.statistic else ():
                del found["statistic"][free]
        return found

    def _require_fit(self, release: Entry) -> None:
        """A release is used whole, even if the private values have since been edited: drawing
        again for just the edited ones would show which they are."""
        terms = {"code": None} | self._terms()
        changes = differences(terms, release, "in its randomised copy", "now")
        if not changes and (new := np.isnan(self._columns(release).values)).any():
            changes = [f"its randomised copy has no value for {self._neighbours[new.argmax()]}"]
        if changes:
            again = "A redraw (`otnode redraw`, or --redraw) buys a new copy"
            raise InputError(f"{'; '.join(changes)}. {again}")

    def _history(self, kept: Entry) -> list[Entry]:
        """The releases of the same statistic that were made before this one, and then itself."""

        def measure(release: Entry) -> tuple[object, ...]:
            statistic = release.get("statistic") or {}
            return release["holds"], statistic.get("kind"), statistic.get("per")

        releases = self.ledger.releases
        earlier = releases[: releases.index(kept)] if kept.get("statistic") else []
        return [*(one for one in earlier if measure(one) == measure(kept)), kept]

    def _columns(self, release: Entry) -> Release:
        """An edge that the release lacks has no rows, and a value of NaN if it is in use today."""

        def column(name: str, missing: float) -> Floats | None:
            if (cells := release.get(name)) is None:
                return None
            if release["holds"] == "node":
                missing = next(iter(cells.values()))
            return np.array([cells.get(other, missing) for other in self._neighbours], dtype=float)

        values = column("values", np.nan if release is self.kept else 0.0)
        assert values is not None
        return Release(values, column("variance", 0.0), column("rows", 0.0))

    def _key(self) -> str:
        return f"{self._node.terms.unit} {self._node.terms.period or ''}".strip()

    def _digest(self, private: PrivateValues) -> dict[str, str]:
        """By neighbour, so that neither their order nor their number counts as an edit."""
        names = self._neighbours if self._node.holds[0] == Holds.EDGE else ("",)
        return {name: private.at(slice(at, at + 1)).digest() for at, name in enumerate(names)}

    def _digests(self) -> dict[str, dict[str, str]]:
        if self._drawn_path is None or not self._drawn_path.exists():
            return {}
        with reading_json(self._drawn_path, FORMAT) as content:
            return {key: dict(digest) for key, digest in content["digests"].items()}
