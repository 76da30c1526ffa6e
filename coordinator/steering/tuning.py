"""Choose each round's momentum and η, in a run whose rounds must be called one by one.

Rounds follow Halpern's iteration on the reflected ADMM step. It restarts, with a new η, when the
residual has fallen enough or has stalled.
"""

import numpy as np

from coordinator.steering.balance import Balance
from otnode.model.groups import Floats
from otnode.step.consensus import Consensus, Phase, Step

_ENOUGH = 0.2
_ENOUGH_IF_STALLED = 0.6
_SHORTEST_RUN = 5
_LONGEST_SHARE = 0.1


class Tuner:
    def __init__(self, phase: Phase, eta: Floats, size: Floats) -> None:
        self._phase, self._balance = phase, Balance(eta, size)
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
        return Step(round, self._phase, eta=self._balance.eta(state))
