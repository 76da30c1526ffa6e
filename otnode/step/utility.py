"""What every utility can say about itself. Each has a file, and a line in `utilities`."""

import math
from abc import ABC, abstractmethod
from typing import Any, Protocol

from otnode.model.groups import Floats
from otnode.step.limits import Limits


class Solver(Protocol):
    def solve(self, pull: Floats, eta: Floats) -> Floats: ...


class Utility(ABC):
    """A concave function of an edge's amount, with one private value as its parameter.

    One that is `exact` is the value times a known function of the amount. Its `response` and
    `slope` are all that the local step needs, and let values be fitted to proposals. Any other is
    left to cvxpy.
    """

    name: str
    exact = True
    curved = True
    least_value = -math.inf
    """Below this value it would not be concave."""

    @abstractmethod
    def value(self, amounts: Floats, values: Floats) -> float:
        """The total over these edges."""

    @abstractmethod
    def expression(self, amounts: Any, values: Floats) -> Any:
        """Each edge's utility, as a cvxpy vector."""

    @abstractmethod
    def ceiling(self, top: Floats) -> tuple[Floats, Floats]:
        """(a, b) such that no value up to `top` has a marginal utility above a + b / (1 + x).
        NaN where that is not known."""

    def gradient_bound(self, value_range: tuple[float, float] | None) -> float | None:
        """How far a value in the range can move the marginal utility, given a slope within 1."""
        return None if value_range is None else value_range[1] - value_range[0]

    def response(self, pull: Floats, eta: Floats, values: Floats) -> Floats:
        """The amount x at which an edge's marginal utility + pull − ηx is 0. If that is below 0,
        any number below 0."""
        raise TypeError(f"a {self.name} utility has no exact step")

    def slope(self, amounts: Floats) -> tuple[Floats, Floats]:
        """For a value of 1: the marginal utility, and how fast it falls."""
        raise TypeError(f"a {self.name} utility has no known slope")

    def give(self, amounts: Floats, eta: Floats, values: Floats) -> Floats:
        """How fast the response grows with the pull."""
        return 1 / (eta + values * self.slope(amounts)[1] if self.curved else eta)

    def shortcut(self, limits: Limits, values: Floats) -> Solver | None:
        """A step that is quicker than the general search, for nodes whose limits are `plain`."""
        return None
