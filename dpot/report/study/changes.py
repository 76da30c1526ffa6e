"""What changed since an earlier run. Nodes are matched by role and name."""

from dataclasses import dataclass

import numpy as np

from dpot.report.study.facts import Facts
from dpot.report.study.standing import DUST, Standing
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats
from otnode.model.side import Role


@dataclass(frozen=True, eq=False)
class Change:
    """One side's change. `before` follows today's nodes, with 0 for one that `came`. Those that
    are `gone` have their earlier totals, largest first."""

    before: Floats
    difference: Floats
    came: Flags
    gone: dict[str, float]


@dataclass(frozen=True, eq=False)
class Changes:
    """`edges` is what each of today's edges carried before. `closed` lists the edges that carried
    something, and are not in today's network."""

    earlier: Facts
    sides: dict[Role, Change]
    edges: Floats
    closed: dict[tuple[str, str], float]


def changes_since(earlier: Facts, facts: Facts) -> Changes:
    if earlier.plan is None or facts.plan is None:
        lacking = earlier if earlier.plan is None else facts
        raise InputError(f"{lacking.folder}: this run gave no plan, so there is nothing to compare")
    carried = dict(zip(_ends(earlier), earlier.plan.tolist(), strict=True))
    edges = np.array([carried.pop(ends, 0.0) for ends in _ends(facts)])
    return Changes(
        earlier,
        {role: _change(earlier.standings[role], now) for role, now in facts.standings.items()},
        edges,
        {ends: amount for ends, amount in sorted(carried.items()) if amount > 0},
    )


def difference(now: Floats, before: Floats) -> Floats:
    """Two runs that agree still differ by the solver's dust."""
    whole = (now == np.rint(now)) & (before == np.rint(before))
    dust = np.abs(now - before) <= 5 * DUST * np.maximum(now, before)
    return np.where(dust & ~whole, 0.0, now - before)


def _ends(facts: Facts) -> list[tuple[str, str]]:
    network = facts.network
    return [
        (network.source_names[source], network.target_names[target])
        for source, target in zip(network.source.tolist(), network.target.tolist(), strict=True)
    ]


def _change(then: Standing, now: Standing) -> Change:
    totals = {then.names[node]: float(then.totals[node]) for node in then.ranked(then.totals)}
    came = np.array([name not in totals for name in now.names], dtype=bool)
    before = np.array([totals.pop(name, 0.0) for name in now.names])
    return Change(before, difference(now.totals, before), came, totals)
