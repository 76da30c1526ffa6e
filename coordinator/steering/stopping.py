"""When a plan is good enough, judged from what was sent and from public values.

A proposal is optimal for its node, so the public numbers show a supergradient of that node's
utility. At the optimum the two ends' supergradients cancel. What is left over, an edge's
*surplus*, bounds what any other plan could gain. That bounds the distance from the optimum with
no private value, whatever η and the units are.
"""

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.network.scales import Scales
from coordinator.steering.magnitudes import Magnitudes
from otnode.model.groups import Floats
from otnode.step.consensus import Consensus

_NODE_SLACK = 100.0
"""Each node on its own must be within this many tolerances, so that a small one is not ignored."""

_ROUGH = 1e-4
"""From this tolerance up, only the total counts."""

_ROUNDING = 2.0**-50
_PATIENCE = 60


class Stopping:
    def __init__(self, network: Network, scales: Scales, magnitudes: Magnitudes) -> None:
        self._network = network
        self._sides = [side.linked() for side in network.sides]
        self._room = [scales.room(side)[side.degree > 0] for side in network.sides]
        self._magnitudes = magnitudes
        self._public = np.abs(network.public)
        self._curved = network.curved
        self._rounds, self._least_mispricing, self._improved = 0, np.inf, 0

    def plan(
        self, state: Consensus, target: Floats, source: Floats, rounds: int = 1
    ) -> Floats | None:
        """A feasible plan within the tolerance of the optimum, if this round gives one. `rounds`
        have been played since the last call."""
        self._rounds += rounds
        lesser = np.minimum(target, source)
        used = lesser > 0
        for amounts in (state.agreed[0], lesser, target, source):
            plan = amounts * used
            if all(most <= 0.9 * BOUND_TOLERANCE for most in self._network.violations(plan)):
                plan += 0.0  # no negative zero
                return plan if self._is_close(state, target, source, plan) else None
        return None

    def _is_close(self, state: Consensus, target: Floats, source: Floats, plan: Floats) -> bool:
        network = self._network
        private = self._magnitudes.per_edge()
        if self._curved:
            private /= 1 + plan
        if network.targets.weight is not None:
            private += network.fairness_slope(plan)
        worth = self._public + private
        # An edge that is worth nothing is measured against the least that any other is worth.
        value = np.maximum(worth, worth.min(where=worth > 0, initial=worth.max())) * plan
        objective = abs(float((network.public * plan).sum())) + float((private * plan).sum())
        allowed = network.options.tolerance * max(objective, 1e-3 * float(value.sum()))
        gap = float((np.abs(plan - source) * worth + np.abs(plan - target) * private).sum())
        if gap > allowed and value.any():
            return False

        price, disagreement = np.abs(state.agreed[1]), np.abs(target - source)
        blur = 16 * _ROUNDING * (price + self._public + state.eta * plan)
        surplus = 2 * state.eta * state.move[0]
        surplus *= np.abs(surplus) > blur
        if not value.any():  # with nothing to measure against, only a standstill will do
            apart = disagreement > 2 * BOUND_TOLERANCE * plan + blur / state.eta
            return not (apart.any() or (surplus > 0).any() or (surplus * plan).any())
        if (gap := gap + self._regret(state, surplus, plan, value)) > allowed:
            return False
        mispricing = float((price * disagreement).sum())
        if gap + mispricing <= allowed:
            return True
        # Bounds that clash by a rounding error leave a disagreement that no price can remove.
        slight = max(network.violation(target), network.violation(source)) <= 2 * BOUND_TOLERANCE
        if not slight or disagreement.sum() > 2 * BOUND_TOLERANCE * plan.sum():
            return False
        if mispricing < self._least_mispricing / 2:
            self._least_mispricing, self._improved = mispricing, self._rounds
        return self._rounds - self._improved >= _PATIENCE

    def _regret(self, state: Consensus, surplus: Floats, plan: Floats, value: Floats) -> float:
        """The most that the surpluses promise any other plan. Infinite if one node is far off."""
        network, tolerance = self._network, self._network.options.tolerance
        # A huge η rounds real surpluses away, which must not pass for convergence.
        taken = (surplus - _ROUNDING * state.eta * plan) * plan
        regrets = []
        for side, room in zip(self._sides, self._room, strict=True):
            order, groups = network.order[side.role], side.groups
            best, held = groups.largest(surplus[order]), groups.total(taken[order])
            if tolerance < _ROUGH:
                own = np.maximum(best, 0) * groups.total(plan[order]) + np.abs(held)
                if (own > _NODE_SLACK * tolerance * groups.total(value[order])).any():
                    return np.inf
            regrets.append(float((best * np.where(best > 0, room, side.minimum) - held).sum()))
        return min(regrets)
