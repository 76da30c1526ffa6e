"""Where each node of one side stands under a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Side

DUST = 2 * BOUND_TOLERANCE
"""An amount that is this near a bound, as a share of it, is shown as that bound."""

_NEAR = 100 * BOUND_TOLERANCE


@dataclass(frozen=True, eq=False)
class Standing:
    """`names` are as typed, and `asked` is each minimum before any shortage lowered it. With no
    plan the totals are 0. Populations and positions are NaN where a node has none."""

    side: Side
    names: tuple[str, ...]
    totals: Floats
    asked: Floats
    absent: Flags
    exact: bool
    population: Floats
    latitude: Floats
    longitude: Floats

    @cached_property
    def short(self) -> Floats:
        """What each node lacks of its minimum. One that was left out is counted apart."""
        lack = self.asked - self.totals
        return np.where((lack > DUST * self.asked) & ~self.absent, lack, 0.0)

    @cached_property
    def at_minimum(self) -> Flags:
        return self.totals <= self.asked * (1 + _NEAR * (not self.exact))

    @cached_property
    def at_maximum(self) -> Flags:
        return self.totals >= self.side.maximum * (1 - _NEAR * (not self.exact))

    @property
    def status(self) -> list[str]:
        cases = {
            "left out": self.absent,
            "short": self.short > 0,
            "fixed": self.at_minimum & self.at_maximum,
            "at max": self.at_maximum,
            "nothing": self.totals <= 0,
            "at min": self.at_minimum,
        }
        return [*np.select([*cases.values()], [*cases], "between").tolist()]

    @cached_property
    def per_head(self) -> tuple[Floats, str] | None:
        """Each total for a round number of people, and the words for that number."""
        known = self.population > 0
        if not known.any():
            return None
        rates = self.totals / np.where(known, self.population, np.nan)
        typical = float(np.median(rates[rates > 0])) if (rates > 0).any() else 1.0
        people = next((many for many in (1, 1000, 100_000) if typical * many >= 1), 1_000_000)
        return rates * people, "per person" if people == 1 else f"per {people:,} people"

    @cached_property
    def alphabet(self) -> Ints:
        """Each node's place by name. Ties are broken by it, since an order of rows can tell."""
        return np.argsort(sorted(range(len(self.names)), key=self.names.__getitem__))

    def ranked(self, by: Floats, among: Flags | None = None) -> Ints:
        order = largest_first(by, ties=self.alphabet)
        return order if among is None else order[among[order]]


def standing(network: Network, side: Side, plan: Floats | None, absent: set[str]) -> Standing:
    sends, count, display = side.role == "source", len(side.names), network.display
    rows = slice(count) if sends else slice(len(network.source_names), None)
    asked = side.minimum if sends else network.as_asked
    totals = np.zeros(count) if plan is None else network.totals(side, plan)
    exact = plan is None or bool((plan == np.rint(plan)).all())
    population, latitude, longitude = (
        np.full(count, np.nan) if column is None else column[rows]
        for column in (display.population, display.latitude, display.longitude)
    )
    return Standing(
        side=side,
        names=network.source_names if sends else network.target_names,
        totals=totals if exact else snapped(totals, side.minimum, asked, side.maximum),
        asked=asked,
        absent=np.array([name in absent for name in side.names], dtype=bool),
        exact=exact,
        population=population,
        latitude=latitude,
        longitude=longitude,
    )


def snapped(amounts: Floats, *bounds: Floats) -> Floats:
    """A solver stops just short of a bound, which would read as a few units left over."""
    for bound in bounds:
        amounts = np.where(np.abs(amounts - bound) <= DUST * amounts, bound, amounts)
    return amounts


def largest_first(*columns: Floats, ties: Ints) -> Ints:
    """By the first column, then the next. Amounts that differ only by the solver's dust tie."""
    with np.errstate(divide="ignore"):
        return np.lexsort([ties, *-np.round(np.log(np.abs(columns[::-1])), 4)])
