"""Which of a matrix's rows or columns are nodes, which hold bounds, and which are neither."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from dpot.reading.columns import vocabulary as said
from dpot.reading.columns.cells import is_total
from dpot.reading.columns.numbers import Notation, is_no_route, looks_numeric
from dpot.reading.columns.schema import Fit
from dpot.reading.columns.vocabulary import words_of
from dpot.reading.files.dialect import Dialect
from dpot.reading.files.findings import Findings
from dpot.reading.tables.matrix.strips import Strip
from dpot.reading.tables.schemas import BOUNDS, NODES
from dpot.reading.tables.synonyms import bound
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Role

OTHER: dict[Role, Role] = {"source": "target", "target": "source"}
Margin = dict[str, Strip]
"""The strips that hold one side's bounds, by column."""

_SUMMING = said.SUM | said.FLOW | said.AMOUNT | said.PLAIN | said.COST | said.PROFIT
_SUMMING |= (
    said.SOURCE | said.TARGET | {"out", "all", "grand", "row", "column", "inflow", "outflow"}
)


class Labels:
    """`known` holds the names in the node tables, for the sides that have one."""

    def __init__(self, known: Mapping[Role, Set[str]], dialect: Dialect) -> None:
        self.known, self.dialect = known, dialect
        self._schemas = {role: schema.under(dialect) for role, schema in NODES.items()}

    def names(self, label: str, role: Role) -> bool:
        return label in self.known.get(role, ())

    def is_name(self, label: str) -> bool:
        return any(label in names for names in self.known.values())

    def named_bound(self, label: str, role: Role) -> str | None:
        """The bound that a label names outright, unless a node of the other side is called that."""
        column = self._schemas[role].column_of(label)
        return column if column in BOUNDS[role] and not self.names(label, OTHER[role]) else None

    def guessed_bound(self, label: str, role: Role, fit: Fit = Fit.CLEAR) -> str | None:
        guess = None if self.is_name(label) or self.dialect.ignores(label) else bound(role, label)
        return guess.column if guess and guess.fit <= fit else None

    def bounds(self, label: str, role: Role) -> bool:
        return bool(self.named_bound(label, role) or self.guessed_bound(label, role))

    def is_margin(self, label: str) -> bool:
        return bool(label) and any(self.bounds(label, role) for role in NODES)

    def fit(self, labels: Sequence[str], role: Role) -> int:
        """How many of an axis's labels show that its nodes are of this side: their names do, and
        a margin that only the other side can have."""
        named = [one for one in labels if any(self.named_bound(one, side) for side in NODES)]
        margins = (
            self.bounds(m, OTHER[role]) and not self.bounds(m, role) for m in named or labels
        )
        return sum(self.names(label, role) for label in labels) + sum(margins)

    def margin(
        self, strips: Sequence[Strip], crossing: Sequence[Strip], role: Role, findings: Findings
    ) -> Margin:
        """The `strips` that hold the bounds of a side, whose nodes are among the `crossing`."""
        found: Margin = {}
        for strip in strips:
            column = self.named_bound(strip.label, role)
            if column and found.setdefault(column, strip) is not strip:
                raise InputError(f"{strip.where}: the matrix gives the {role}s' {column} twice")
        named = {*found}
        ends = [one.at for one in crossing if self.named_bound(one.label, OTHER[role])]
        for strip in strips:
            guess = bound(role, strip.label) if self.guessed_bound(strip.label, role) else None
            # Beside a named margin, what has a bound of its own is a node: a reservoir, Lower.
            node = named and any(looks_numeric(strip.cells[at]) for at in ends)
            if not guess or node or self.named_bound(strip.label, role):
                continue
            if named & {guess.column, *guess.unless}:
                continue
            if found.setdefault(guess.column, strip) is not strip:
                fix = self.dialect.to_map(f"{role}s", guess.column, strip.label)
                raise InputError(f"{strip} is a second {guess.column}. To choose it, {fix}")
        if found or role in self.known:
            return found
        last = [strip for strip in strips if strip.label][-1:]
        if last and (column := self.guessed_bound(last[0].label, role, Fit.LIKELY)):
            findings.notes.append(f"{last[0]} is read as the {role}s' {column}")
            return {column: last[0]}
        own, where = BOUNDS[role][-1], (last or crossing)[0].where
        kind = "row labelled" if last and last[0].kind == "row" else "column headed"
        cause = f"the matrix needs a {kind} {own}, for the {role}s' bounds"
        if last and not looks_numeric(last[0].label):
            cause += f". If the last is it, {self.dialect.to_map(f'{role}s', own, last[0].label)}"
        raise InputError(f"{where}: {cause}")


@dataclass(frozen=True)
class Sorter:
    """Sorts one side's strips. Margins lie `among` them, and their own bounds `across`.

    No number is compared if the cells are private, so `notation` is then None. Sums are expected,
    and passed over, if the sheet is a `solvers`.
    """

    role: Role
    among: Margin
    across: Margin
    labels: Labels
    notation: Notation | None
    solvers: bool

    def nodes(self, strips: Sequence[Strip], findings: Findings) -> list[Strip]:
        dialect, role = self.labels.dialect, self.role
        margins = {strip.at for strip in self.among.values()}
        others = [s for s in strips if s.at not in margins and (s.label or any(s.cells))]
        others = [strip for strip in others if not dialect.ignores(strip.label)]
        closes = margins and others and others[0].at < max(margins)
        closing = BOUNDS[OTHER[role]][-1]
        nodes, unlimited = [], []
        for strip in others:
            bounded = any(looks_numeric(strip.cells[m.at]) for m in self.across.values())
            remark = not strip.has_numbers and not any(map(is_no_route, strip.cells))
            if self.labels.names(strip.label, role):
                nodes.append(strip)
            elif closes and strip.at > max(margins) and (_says_sum(strip.label) or not bounded):
                # A sum or a remark here would otherwise become a node with no bounds.
                if strip.label or strip.has_numbers:
                    findings.notes.append(f"{strip} is ignored, as it comes after {closing}")
            elif not strip.label:
                if strip.has_numbers:
                    cause = f"a {strip.kind} has numbers but no name"
                    findings.problems.append(f"{strip.where}: {cause}")
            elif remark and (self.solvers or self._only_remarks(strip)):
                findings.account.append(f"{strip} is ignored, as it has no numbers")
            elif not self._is_sum(strip, others, bounded):
                nodes.append(strip)
                unlimited += [strip] * (not self._has_top(strip))
            elif self.solvers:
                findings.account.append(f"{strip} is ignored, as it holds sums")
            else:
                findings.problems.append(
                    f"{strip} is no {role}: it looks like sums. Delete it, or "
                    f"{dialect.to_ignore(strip.label)}. If it holds the {closing}, call it that. "
                    f"If it is a {role}, rename it or give it a bound, which may be inf"
                )
        if unlimited and role not in self.labels.known and self.across.keys() - {"min"}:
            own = BOUNDS[role][-1]
            findings.notes += [
                f"{strip} has no {own}, so it is a {role} with no limit. If so, write inf there"
                for strip in unlimited[:25]
            ]
        return nodes

    def _only_remarks(self, strip: Strip) -> bool:
        return any(strip.cells) and not any(strip.cells[m.at] for m in self.across.values())

    def _has_top(self, strip: Strip) -> bool:
        return any(strip.cells[m.at] for column, m in self.across.items() if column != "min")

    def _is_sum(self, strip: Strip, others: Sequence[Strip], bounded: bool) -> bool:
        if is_total(strip.label):
            return True
        if not bounded and any(strip.cells[m.at] for m in self.across.values()):
            return False  # its bound is inf
        words = words_of(strip.label)
        hinted = not said.SUM.isdisjoint(words)
        if _says_sum(strip.label) and (not bounded or (hinted and len(words) > 1)):
            return True
        if self.notation is None or (bounded and not hinted) or len(others) > 1_000:
            return False
        notation, skipped = self.notation, [m.at for m in self.across.values()]

        def values(one: Strip) -> Floats:
            return np.nan_to_num(np.delete(notation.read(one.cells)[0], skipped))

        own = values(strip)
        if np.count_nonzero(own) < 2:
            return hinted and not own.any()
        before = [one for one in others if one.at < strip.at and one.label]
        sums = [values(margin) for margin in self.among.values()]
        if len(before) > 1 and strip.at >= others[max(len(others) - 4, 0)].at:
            sums.append(np.sum([values(one) for one in before], axis=0))
        return any(np.allclose(own[own != 0], one[own != 0], 1e-9, 0) for one in sums)


def _says_sum(label: str) -> bool:
    """Such as "Total received", and not "Total Energies"."""
    words = set(words_of(label))
    numbered = any(map(str.isdigit, label))
    return is_total(label) or (
        bool(words & (said.SUM | said.FLOW)) and words <= _SUMMING and not numbered
    )
