"""Choose each round's momentum and η, from public residuals.

Rounds follow Halpern's iteration on the reflected ADMM step. It restarts when the residual has
fallen enough, or has stalled. At a restart η is moved toward the ratio of how far prices and
amounts have travelled, for the network as a whole and then for each edge.
"""

import numpy as np

from otnode.model.groups import Floats
from otnode.step.consensus import Consensus, Phase, Step

_ENOUGH = 0.2
_ENOUGH_IF_STALLED = 0.6
_SHORTEST_RUN = 5
_LONGEST_SHARE = 0.1
_WIDEST = 1e14
_EDGE_MEMORY = 0.9
_EDGE_DAMPING = 0.1


class Tuner:
    def __init__(self, phase: Phase, eta: Floats, size: Floats) -> None:
        self._phase, self._base, self._size = phase, eta, size
        self._overall = 1.0
        self._own: Floats = np.ones(len(eta))
        self._rounds = self._run = 0
        self._first = self._last = np.inf

    def next(self, round: int, state: Consensus) -> Step:
        self._rounds, self._run = self._rounds + 1, self._run + 1
        amount, price = state.move
        squares = (
            np.einsum("i,i,i", amount, amount, state.eta),
            np.einsum("i,i", price, price / state.eta),
        )
        residual = float(np.sqrt(sum(squares)))
        if self._run == 1:
            self._first = residual
        restart = self._run > 1 and (
            residual <= _ENOUGH * self._first
            or self._last < residual <= _ENOUGH_IF_STALLED * self._first
            or self._run >= max(_SHORTEST_RUN, _LONGEST_SHARE * self._rounds)
        )
        self._last = residual
        if not restart:
            return Step(round, self._phase, momentum=self._run)
        self._run = 0
        return Step(round, self._phase, eta=self._rebalanced(state))

    def _rebalanced(self, state: Consensus) -> Floats:
        # Each edge's squared moves since the last restart, in the norm in which ADMM contracts.
        amount, price = (state.agreed - state.anchor) ** 2
        amount, price = amount * state.eta, price / state.eta
        amounts, prices = float(amount.sum()), float(price.sum())
        factor = float(np.clip((prices / amounts) ** 0.4, 0.1, 10)) if amounts else 10.0
        disagreement = np.abs(state.move[1]) / state.eta
        if (disagreement <= 2e-7 * np.minimum(self._size, state.agreed[0].max())).all():
            # The ends agree as well as they need to. A larger η would only chase rounding errors.
            factor = min(factor, 1.0 if amounts else 0.1)
        self._overall = float(np.clip(self._overall * factor, 1 / _WIDEST, _WIDEST))
        if amounts + prices > 0:
            damping = _EDGE_DAMPING * (amounts + prices) / len(amount)
            ratio = np.clip(np.sqrt(np.sqrt((price + damping) / (amount + damping))), 0.1, 10)
            self._own = self._own**_EDGE_MEMORY * ratio
        return self._base * self._overall * self._own
