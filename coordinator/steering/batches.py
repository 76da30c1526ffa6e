"""Choose where each batch of rounds starts, its η and its length, from public proposals.

A batch starts a leap ahead of where the last one ended. Leaps lengthen while they do no harm, and
shorten when they do. Nothing here depends on time, so a slow network changes no plan.
"""

import numpy as np

from coordinator.network.network import Network
from coordinator.steering.balance import Balance
from coordinator.steering.leaping import leap
from otnode.link.wire import LONGEST_BATCH
from otnode.model.groups import Floats, Ints
from otnode.step.consensus import Consensus, Step

_SHORTEST = 4
_SHARE = 0.03
"""A batch is this share of the rounds so far, so that little is wasted after the last one."""

_HARM = 2.0
"""A leap did harm if the disagreement after it is this many times what it was before."""
_BACK = 0.3
"""Or if prices then went back on it: this is the cosine of the angle between the two moves."""
_SHORTEST_SPAN = 4.0
_LONGEST_SPAN = 1e4
_UP, _DOWN = 2.0, 4.0


class Batches:
    """Without `straight` utilities there is no leap: their curve is private, and would spoil it."""

    def __init__(self, network: Network, eta: Floats, size: Floats, *, straight: bool) -> None:
        self._network, self._balance, self._straight = network, Balance(eta, size), straight
        self._span, self._before, self._after = _SHORTEST_SPAN, np.inf, 0.0
        self._leap: tuple[Ints, Floats] | None = None
        self.rounds = 0

    def length(self) -> int:
        return min(max(int(_SHARE * self.rounds), _SHORTEST), LONGEST_BATCH)

    def watch(self, step: Step, target: Floats, source: Floats) -> None:
        self.rounds += 1
        if step.eta is not None:
            self._after = _residual(step.eta, target, source)

    def start(self, state: Consensus, target: Floats, source: Floats) -> tuple[Floats, ...]:
        """η, π and α for the batch after the one that ended with these proposals."""
        point, eta = state.agreed.copy(), self._balance.eta(state)
        if self._straight:
            with np.errstate(all="ignore"):
                span = self._span / _DOWN if self._did_harm(state) else self._span * _UP
                self._span = min(max(span, _SHORTEST_SPAN), _LONGEST_SPAN)
                self._leap = leap(self._network, state.eta, target, source, self._span)
            if self._leap is not None:
                point[:, self._leap[0]] += self._leap[1]
            self._before = _residual(eta, target, source)
        return eta, *point

    def _did_harm(self, state: Consensus) -> bool:
        if self._leap is None:
            return False
        edges, (_, ahead) = self._leap
        since, give = state.agreed[1, edges] - state.anchor[1, edges], 1 / state.eta[edges]
        lengths = np.sqrt((ahead**2 * give).sum() * (since**2 * give).sum())
        back = -(ahead * since * give).sum() > _BACK * lengths
        return bool(back or self._after > _HARM * self._before)


def _residual(eta: Floats, target: Floats, source: Floats) -> float:
    apart = target - source
    return float(np.sqrt(np.einsum("i,i,i", apart, apart, eta)))
