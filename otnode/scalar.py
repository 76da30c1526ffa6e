"""`Consensus` and `Linear` for one node, on plain floats.

A node does a little arithmetic each time it wakes, with cold caches, and numpy's overhead then
costs many times the work. These do the same operations in the same order, so the results are equal
to the last bit. `sum` is avoided because it rounds differently from Python 3.12 on.
"""

from collections.abc import Sequence

import numpy as np

from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.step.consensus import Step

Numbers = Sequence[float]


class ScalarConsensus:
    """π and α at one end of a node's edges."""

    def __init__(self, side: Side) -> None:
        edges = side.groups.edges
        self.eta: Floats = np.ones(edges)
        self._is_source, self._edges = side.role == "source", range(edges)
        self._eta = [1.0] * edges
        # Each of these holds every edge's π, and then every edge's α.
        self._point = self._agreed = self._anchor = self._move = [0.0] * (2 * edges)

    def begin(self, step: Step) -> list[float]:
        """Returns the pull on this end."""
        if step.eta is not None:
            self.eta, self._eta = step.eta, step.eta.tolist()
        if step.amount is not None and step.price is not None:
            point = self._anchor = step.amount.tolist() + step.price.tolist()
        elif step.momentum == 0:
            point = self._anchor = self._agreed
        else:
            share = step.momentum / (step.momentum + 1)
            point = [
                (agreed - anchor + move) * share + anchor
                for agreed, anchor, move in zip(self._agreed, self._anchor, self._move, strict=True)
            ]
        self._point, eta, edges = point, self._eta, len(self._eta)
        sign = 1.0 if self._is_source else -1.0
        return [eta[at] * point[at] + sign * point[edges + at] for at in self._edges]

    def finish(self, sent: Numbers, received: Numbers) -> None:
        target, source = (received, sent) if self._is_source else (sent, received)
        point, eta, edges = self._point, self._eta, len(self._eta)
        self._agreed, self._move = agreed, move = point[:], point[:]
        for at in self._edges:
            agreed[at] = amount = (target[at] + source[at]) * 0.5
            move[at] = amount - point[at]
            move[edges + at] = rise = (target[at] - source[at]) * (eta[at] / 2)
            agreed[edges + at] += rise


class ScalarLinear:
    """Maximises values·x, less Σ stiffness·(x − anchor)²/2 if `anchored` holds those two."""

    def __init__(
        self, side: Side, values: Floats, anchored: tuple[Floats, Floats] | None = None
    ) -> None:
        self._minimum, self._maximum = float(side.minimum[0]), float(side.maximum[0])
        self._values: list[float] = values.tolist()
        self._stiffness = None if anchored is None else anchored[0]
        self._drawn = None if anchored is None else (anchored[0] * anchored[1]).tolist()
        self._edges = range(len(values))
        self._used = list(self._edges)
        self._eta: Floats | None = None

    def solve(self, pull: Numbers, eta: Floats) -> list[float]:
        if eta is not self._eta:
            self._eta, stiff = eta, eta if self._stiffness is None else eta + self._stiffness
            self._give: list[float] = (1.0 / stiff).tolist()
        edges, values, drawn, give = self._edges, self._values, self._drawn, self._give
        if drawn is None:
            gain = [pull[at] + values[at] for at in edges]
        else:
            gain = [pull[at] + drawn[at] + values[at] for at in edges]
        best = max(gain)
        threshold = self._threshold(self._used, gain, best)
        level = threshold + best
        used = [at for at in edges if gain[at] >= level]
        if used != self._used:
            threshold = self._threshold(used, gain, best)
        while True:
            amounts, kept = [0.0] * len(gain), []
            for at in used:
                if (excess := gain[at] - best - threshold) >= 0:
                    amounts[at] = excess * give[at]
                    kept.append(at)
            if len(kept) == len(used):
                self._used = used
                return amounts
            used, threshold = kept, self._threshold(kept, gain, best)

    def _threshold(self, used: list[int], gain: list[float], best: float) -> float:
        give, total, width = self._give, 0.0, 0.0
        for at in used:
            total += (gain[at] - best) * give[at]
            width += give[at]
        return max((total - self._maximum) / width, min((total - self._minimum) / width, -best))
