"""A node's private values (the paper's D_p), as a type that cannot be printed or sent."""

import numpy as np

from otnode.model.groups import Flags, Floats
from otnode.model.side import Side, Terms
from otnode.step.utilities import utility_of


class PrivateValues:
    """One value for each edge of a side. A node's single value is repeated over its edges, and
    a node with none has zeros."""

    __slots__ = ("_values",)

    def __init__(self, values: Floats) -> None:
        self._values = values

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
    bad = ~np.isfinite(values) | (values < utility_of(terms.utility).least_value)
    if terms.value_range is not None:
        low, high = terms.value_range
        bad |= (values < low) | (values > high)
        if terms.levels is not None:
            place = np.where(bad, 0, values - low) / (high - low) * (terms.levels - 1)
            bad |= np.abs(place - np.rint(place)) > 0.01  # thirds are typed as 0.333
    return bad
