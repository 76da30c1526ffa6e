"""A node's private values (the paper's D_p), as a type that cannot be printed or sent."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otnode.model.groups import Flags, Floats
from otnode.model.side import Side, Terms
from otnode.step.utilities import utility_of


class PrivateValues:
    """One value for each edge of a side. A node's single value is repeated over its edges, and
    a node with none has zeros.

    Values that come from records have `tallies`, which are what is released: two whole numbers for
    each edge. `dated` marks the edges whose data was labelled with its period. If `paid`, the
    values are a copy that a ledger has already been charged for, and are not randomised again.
    """

    __slots__ = ("_tallies", "_values", "dated", "paid")

    def __init__(
        self,
        values: Floats,
        tallies: Sequence[tuple[int, int]] = (),
        dated: Flags | None = None,
        paid: bool = False,
    ) -> None:
        self._values, self._tallies, self.paid = values, tallies, paid
        self.dated = np.zeros(len(values), dtype=np.bool_) if dated is None else dated

    def at(self, edges: slice) -> "PrivateValues":
        return PrivateValues(
            self._values[edges], self._tallies[edges], self.dated[edges], self.paid
        )

    def tallies(self) -> Sequence[tuple[int, int]]:
        """As private as `reveal`."""
        return self._tallies

    def digest(self) -> str:
        """Tells whether the values have changed. Guessing undoes it, so it is as private."""
        data = repr(list(map(tuple, self._tallies))).encode() if self._tallies else None
        return hashlib.sha256(data or (self._values + 0.0).tobytes()).hexdigest()

    def reveal(self) -> Floats:
        """Whatever is computed from the result is private until a mechanism has released it."""
        return self._values

    def held_by(self, side: Side) -> Floats:
        """Like `reveal`. A node that has declared no value adds no noise, so it gets zeros."""
        return np.where(side.groups.spread(side.has_secret), self._values, 0.0)

    def __repr__(self) -> str:
        return "PrivateValues(hidden)"


def undeclared(values: Floats, terms: Terms) -> Flags:
    """Which values break the public declaration, on which the noise is calibrated."""
    if terms.person is not None:  # then any number is clipped to the range
        return np.isnan(values)
    bad = ~np.isfinite(values) | (values < utility_of(terms.utility).least_value)
    if terms.value_range is not None:
        low, high = terms.value_range
        bad |= (values < low) | (values > high)
        if terms.levels is not None:
            place = np.where(bad, 0, values - low) / (high - low) * (terms.levels - 1)
            bad |= np.abs(place - np.rint(place)) > 0.01  # thirds are typed as 0.333
    return bad


def on_levels(values: Floats, terms: Terms) -> Floats:
    """Each value that lies between two levels, moved to the nearer."""
    if terms.value_range is None or terms.levels is None:
        return values
    (low, high), steps = terms.value_range, terms.levels - 1
    between = undeclared(values, terms) & ~undeclared(values, replace(terms, levels=None))
    place = np.rint(np.where(between, values - low, 0) / (high - low) * steps)
    return np.where(between, np.minimum(low + place * (high - low) / steps, high), values)
