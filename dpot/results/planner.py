"""The central planner, who sees every private value: the yardstick for a private plan."""

import warnings
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from coordinator.network.priorities import DROWNS, doubt_about_freight, freight
from coordinator.network.scales import Scales
from dpot.checking import check
from dpot.checking.preparation import Prepared
from dpot.model.scenario import Scenario
from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import Role, Side
from otnode.step.utilities import utility_of

PLANNER_EDGES = 20_000
"""Above this many edges, commands ask the central planner only on request."""

_Values = dict[Role, Floats]


class Planner:
    """Maximises total utility centrally, with cvxpy. Nothing that it returns is private.

    Plans are arrays in the order of the scenario's edges.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._take(check(scenario, as_typed=True).prepared)

    @classmethod
    def of(cls, prepared: Prepared) -> "Planner":
        """For a scenario that has been checked already. Plans are in its network's order."""
        planner = cls.__new__(cls)
        planner._take(prepared)
        return planner

    def _take(self, prepared: Prepared) -> None:
        self._network = network = prepared.network
        self._scales = Scales(network)
        self._sides = [side for side in network.sides if side.has_secret.any()]
        self._curved = any(utility_of(side.terms.utility).curved for side in self._sides)
        self._fairness = network.targets.terms.fairness
        self._linear = not (self._curved or self._fairness)
        self._values: _Values = {
            side.role: prepared.private[side.role].reveal()[np.argsort(network.order[side.role])]
            for side in self._sides
        }

    def utility(self, plan: Floats) -> float:
        """The true utility of a plan, less its costs, and with the fairness term."""
        total = float(self._network.public @ plan) + self._network.fairness(plan)
        for side in self._sides:
            held = side.has_secret[self._network.ends(side.role)]
            total += utility_of(side.terms.utility).value(plan[held], self._values[side.role][held])
        return total

    @cached_property
    def best(self) -> Floats:
        """The optimal plan. It is not held to whole units or packs."""
        worth = sum(self._values.values(), np.full(self._network.edges, self._fairness))
        if not self._linear and (doubt := doubt_about_freight(self._network, worth)):
            warnings.warn(f"for the central planner, {doubt}", stacklevel=3)
        return self._solve(self._values, share=False)

    @cached_property
    def blind(self) -> Floats | None:
        """The plan made with every private value at the middle of its range. Of those that tie,
        the one that shares in proportion. None if nothing is private, or a range is missing."""
        middles: _Values = {}
        for side in self._sides:
            if side.terms.value_range is None:
                return None
            held = side.has_secret[self._network.ends(side.role)]
            middles[side.role] = np.where(held, sum(side.terms.value_range) / 2, 0.0)
        return self._solve(middles, share=True) if middles else None

    def gain(self, plan: Floats) -> float | None:
        """0 for the blind plan's utility and 1 for the best. None where those are the same."""
        if self.blind is None:
            return None
        best, blind = self.utility(self.best), self.utility(self.blind)
        if best - blind <= 1e-6 * max(abs(best), abs(blind)):
            return None
        return (self.utility(plan) - blind) / (best - blind)

    def _private_part(self, role: Role, amounts: Any, values: Floats) -> Any:
        side = next(side for side in self._sides if side.role == role)
        held = np.flatnonzero(side.has_secret[self._network.ends(role)])
        return utility_of(side.terms.utility).expression(amounts[held], values[held]).sum()

    def _solve(self, values: _Values, share: bool) -> Floats:
        public = self._network.public
        if not self._linear:
            # A huge cost blurs an interior-point solver's answer. If a merely large one is enough
            # to keep an edge unused, the plan is optimal under the huge one too.
            largest = [float(np.abs(held).max()) for held in values.values()]
            ceiling = 1e3 * max([*largest, self._fairness])
            if (dear := public < -ceiling).any():
                plan = self._optimum(np.where(dear, -ceiling, public), values, share)
                if (plan <= 1e-6 * self._scales.size)[dear].all():
                    return np.where(dear, 0.0, plan)
        return self._optimum(public, values, share)

    def _optimum(self, public: Floats, values: _Values, share: bool) -> Floats:
        import cvxpy as cp

        # Amounts are in units of each edge's size, and utility in that of a typical edge.
        network, size = self._network, self._scales.size
        scaled = cp.Variable(network.edges)
        amounts = cp.multiply(size, scaled)
        worth = (public + sum(values.values())) * size
        sizes = np.abs(worth) + network.fairness_slope(self._scales.opening_amount()) * size
        unit = float(np.quantile(sizes[sizes > 0], 0.25)) if sizes.any() else 1.0
        # A finer unit keeps the freight in sight, and a coarser one a histogram's tail from ruling.
        finest = min(unit, DROWNS * freight(network) * np.median(size)) if self._linear else unit
        coarse = max(unit, 1e-6 * float(sizes.max()))
        # Bounds may clash by a rounding error. They are loosened only if they do.
        for money, slack in product(dict.fromkeys([finest, coarse]), (0.0, 3e-7)):
            if self._curved:
                parts = [self._private_part(role, amounts, held) for role, held in values.items()]
                objective = public @ amounts + sum(parts) + self._fair_part(scaled)
                objective /= np.sqrt(money)
            else:
                objective = worth / money @ scaled + self._fair_part(scaled) / money
            margins = self._margins(scaled, slack)
            bounds = [margin >= 0 for margin in margins]
            if _solved(cp.Problem(cp.Maximize(objective), bounds), self._linear):
                break
        else:
            raise RunError("the central planner found no optimum")
        plan: Floats = np.clip(scaled.value * size, *network.limits)
        if not (share and self._linear):
            return plan
        # The optimal plans are those that stay on every bound with a positive multiplier.
        face = []
        for margin, bound in zip(margins, bounds, strict=True):
            binding = np.atleast_1d(bound.dual_value) > 1e-7
            face += [margin[binding] == 0] * bool(binding.any())
            face += [margin[~binding] >= 0] * (not binding.all())
        most = network.targets.maximum
        most = np.where(np.isfinite(most), most, self._scales.room(network.targets))[network.target]
        weight = size**2 / np.where((most > 0) & np.isfinite(most), most, size)
        spread = cp.Minimize(weight / weight.mean() @ cp.square(scaled))
        if _solved(cp.Problem(spread, face), False):
            plan = np.clip(scaled.value * size, *network.limits)
        return plan

    def _fair_part(self, scaled: Any) -> Any:
        """The fairness term less a constant, which leaves each logarithm's argument near 1."""
        import cvxpy as cp

        network = self._network
        if (weight := network.targets.weight) is None:
            return 0.0
        unit = weight + network.totals(network.targets, self._scales.opening_amount())
        logs = cp.log(weight / unit + self._totals(network.targets, unit) @ scaled)
        return self._fairness * weight @ logs

    def _totals(self, side: Side, unit: Floats) -> Any:
        """The matrix that gives each node's total, in its `unit`."""
        import scipy.sparse

        ends = self._network.ends(side.role)
        entries = (self._scales.size / unit[ends], (ends, np.arange(len(ends))))
        return scipy.sparse.csr_array(entries, shape=(len(unit), len(ends)))

    def _margins(self, scaled: Any, slack: float) -> list[Any]:
        """How far each amount and each node's total are inside each of their bounds. A total is
        in units of the node's largest edge."""
        network, size = self._network, self._scales.size
        least, most = network.limits
        margins = [scaled - least * (1 - slack) / size]
        if len(capped := np.flatnonzero(np.isfinite(most))):
            margins.append((most * (1 + slack) / size)[capped] - scaled[capped])
        for side in network.sides:
            unit = np.zeros(len(side.names))
            np.maximum.at(unit, network.ends(side.role), size)
            totals = self._totals(side, unit)
            for sign, bound in ((1, side.minimum), (-1, side.maximum)):
                rows = (side.degree > 0) & np.isfinite(bound) & ((bound > 0) | (sign < 0))
                if rows.any():
                    limit = bound[rows] * (1 - sign * slack) / unit[rows]
                    margins.append(sign * (totals[rows] @ scaled - limit))
        return margins


def _solved(problem: Any, linear: bool) -> bool:
    import cvxpy as cp

    for solver in (cp.HIGHS,) if linear else (cp.CLARABEL, cp.SCS):
        try:
            with warnings.catch_warnings(action="ignore"):
                problem.solve(solver=solver)
        except (cp.SolverError, ValueError):  # the latter for a status that cvxpy does not know
            continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return True
    return False
