"""A utility that a user has written for cvxpy: see `CustomUtility`."""

from typing import Any

import numpy as np

from otnode.model.code import call
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import CustomUtility
from otnode.step.utility import Utility


class Custom(Utility):
    name = "custom"
    exact = False

    def __init__(self, declared: CustomUtility) -> None:
        self._declared = declared

    def value(self, amounts: Floats, values: Floats) -> float:
        import cvxpy as cp

        return float(self.expression(cp.Constant(amounts), values).sum().value)

    def expression(self, amounts: Any, values: Floats) -> Any:
        import cvxpy as cp

        function = self._declared.function
        terms = call(function, amounts, values)
        if isinstance(terms, cp.Expression) and terms.is_concave() and terms.shape == values.shape:
            return terms
        raise InputError(f"{function} must return one concave cvxpy term for each edge")

    def ceiling(self, top: Floats) -> tuple[Floats, Floats]:
        return np.full_like(top, np.nan), np.zeros_like(top)

    def gradient_bound(self, value_range: tuple[float, float] | None) -> float | None:
        return self._declared.gradient_bound
