"""Each edge's η, moved toward the ratio of how far prices and amounts have travelled: for the
network as a whole, and then for each edge."""

import numpy as np

from otnode.model.groups import Floats
from otnode.step.consensus import Consensus

_WIDEST = 1e14
_EDGE_MEMORY = 0.9
_EDGE_DAMPING = 0.1


class Balance:
    def __init__(self, eta: Floats, size: Floats) -> None:
        self._base, self._size = eta, size
        self._overall = 1.0
        self._own: Floats = np.ones(len(eta))

    def eta(self, state: Consensus) -> Floats:
        # Each edge's squared moves since the last restart, in the norm in which ADMM contracts.
        amount, price = moves = state.agreed - state.anchor
        moves *= moves
        amount *= state.eta
        price /= state.eta
        amounts, prices = float(amount.sum()), float(price.sum())
        factor = float(np.clip((prices / amounts) ** 0.4, 0.1, 10)) if amounts else 10.0
        disagreement = np.abs(state.move[1]) / state.eta
        if (disagreement <= 2e-7 * np.minimum(self._size, state.agreed[0].max())).all():
            # The ends agree as well as they need to. A larger η would only chase rounding errors.
            factor = min(factor, 1.0 if amounts else 0.1)
        self._overall = float(np.clip(self._overall * factor, 1 / _WIDEST, _WIDEST))
        if amounts + prices > 0:
            damping = _EDGE_DAMPING * (amounts + prices) / len(amount)
            moves += damping
            ratio = np.sqrt(np.sqrt(price / amount, out=price), out=price)
            self._own **= _EDGE_MEMORY
            self._own *= ratio.clip(0.1, 10, out=ratio)
        return self._base * self._overall * self._own
