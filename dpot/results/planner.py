"""The central planner, who sees every private value: the yardstick for a private plan."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE
from coordinator.network.priorities import DROWNS, doubt_about_freight, fair_worth, freight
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
        worth = sum(self._values.values(), fair_worth(self._network))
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

        # Amounts are in units of each edge's size.
        scaled, found = cp.Variable(self._network.edges), []
        for solver in (cp.HIGHS,) if self._linear else (cp.CLARABEL, cp.SCS):
            for objective in self._objectives(scaled, public, values):
                # Bounds may clash by a rounding error. They are loosened only if they do.
                for slack in (0.0, 3e-7):
                    margins = self._margins(scaled, slack)
                    problem = cp.Problem(cp.Maximize(objective), [one >= 0 for one in margins])
                    if _solved(problem, solver):
                        break
                else:
                    continue
                plan = self._plan(scaled)
                if self._linear and share:
                    return self._in_proportion(scaled, margins, problem.constraints, plan)
                if self._linear or self._network.violation(plan) <= BOUND_TOLERANCE:
                    return plan
                found.append(plan)
            if found:
                return min(found, key=self._network.violation)
        raise RunError("the central planner found no optimum")

    def _objectives(self, scaled: Any, public: Floats, values: _Values) -> Iterator[Any]:
        """Utility in units of a typical edge's, or finer to keep the freight in sight. Then in
        ever coarser units, for a solver that cannot cope with that."""
        import cvxpy as cp

        network, size = self._network, self._scales.size
        worth = (public + sum(values.values())) * size
        sizes = np.abs(worth) + fair_worth(network) * size
        typical = float(np.quantile(sizes[sizes > 0], 0.25)) if sizes.any() else 1.0
        fine = DROWNS * freight(network) * float(np.median(size)) if self._linear else typical
        coarse = (max(typical, part * float(sizes.max())) for part in (1e-6, 1e-3))
        for unit in sorted({min(fine, typical), *coarse}):
            if self._curved:
                amounts = cp.multiply(size, scaled)
                parts = [self._private_part(role, amounts, held) for role, held in values.items()]
                yield (public @ amounts + sum(parts) + self._fair_part(scaled)) / np.sqrt(unit)
            else:
                yield worth / unit @ scaled + self._fair_part(scaled) / unit

    def _plan(self, scaled: Any) -> Floats:
        network = self._network
        plan: Floats = np.clip(scaled.value * self._scales.size, *network.limits)
        for side in network.sides:
            plan = np.minimum(plan, side.maximum[network.ends(side.role)])
        return plan

    def _in_proportion(self, scaled: Any, margins: list[Any], bounds: Any, plan: Floats) -> Floats:
        """Of the optimal plans: those that stay on every bound with a positive multiplier."""
        import cvxpy as cp

        network, size, face = self._network, self._scales.size, []
        for margin, bound in zip(margins, bounds, strict=True):
            binding = np.atleast_1d(bound.dual_value) > 1e-7
            face += [margin[binding] == 0] * bool(binding.any())
            face += [margin[~binding] >= 0] * (not binding.all())
        most = network.targets.maximum
        most = np.where(np.isfinite(most), most, self._scales.room(network.targets))[network.target]
        weight = size**2 / np.where((most > 0) & np.isfinite(most), most, size)
        problem = cp.Problem(cp.Minimize(weight / weight.mean() @ cp.square(scaled)), face)
        solved = any(_solved(problem, solver) for solver in (cp.CLARABEL, cp.SCS))
        return self._plan(scaled) if solved else plan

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

    def _reach(self, side: Side) -> Floats:
        """Well above what each node needs. A max far beyond it upsets an interior-point solver."""
        return np.full(len(side.names), np.inf) if self._linear else 10 * self._scales.room(side)

    def _margins(self, scaled: Any, slack: float) -> list[Any]:
        """How far each amount and each node's total are inside each of their bounds. A total is
        in units of the node's largest edge."""
        network, size = self._network, self._scales.size
        least, most = network.limits
        margins = [scaled - least * (1 - slack) / size]
        if len(capped := np.flatnonzero(np.isfinite(most))):
            most = np.minimum(most, self._reach(network.sources)[network.source] + size)
            margins.append((most * (1 + slack) / size)[capped] - scaled[capped])
        for side in network.sides:
            unit = np.zeros(len(side.names))
            np.maximum.at(unit, network.ends(side.role), size)
            totals = self._totals(side, unit)
            most = np.minimum(side.maximum, self._reach(side) + unit)
            most[np.isinf(side.maximum)] = np.inf
            for sign, bound in ((1, side.minimum), (-1, most)):
                rows = (side.degree > 0) & np.isfinite(bound) & ((bound > 0) | (sign < 0))
                if rows.any():
                    limit = bound[rows] * (1 - sign * slack) / unit[rows]
                    margins.append(sign * (totals[rows] @ scaled - limit))
        return margins


def _solved(problem: Any, solver: str) -> bool:
    import cvxpy as cp

    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver)
    except (cp.SolverError, ValueError):  # the latter for a status that cvxpy does not know
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
