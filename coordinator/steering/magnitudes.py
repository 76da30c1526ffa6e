"""How large the nodes' own utilities are at least, as shown by proposals that carry no noise.

Those proposals come from public settling utilities, from a randomised copy, or from a run with no
privacy. The coordinator needs the size to know what "relative" means.
"""

import numpy as np

from coordinator.network.network import Network
from otnode.model.groups import Floats
from otnode.step.consensus import Consensus

_ROUNDING = 2.0**-42


class Magnitudes:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._sides = [side.linked() for side in network.sides if side.has_secret.any()]
        self._shown = [np.zeros(len(side.names)) for side in self._sides]

    def watch(self, state: Consensus, target: Floats, source: Floats) -> None:
        for side, shown in zip(self._sides, self._shown, strict=True):
            order, groups = self._network.order[side.role], side.groups
            sent = (source if side.role == "source" else target)[order]
            pull, push = state.pull(side.role)[order] + side.public, state.eta[order] * sent
            total = groups.total(sent)
            if side.weight is not None:
                pull += self._network.fairness_slope(target)[order]
            # On an edge in use, this is the marginal utility less the node's multiplier.
            slope = floor = ceiling = np.where(sent > 0, push - pull, np.nan)
            if side.routes:  # a route's limit adds a multiplier of its own, whose sign is known
                floor = np.where(sent > side.routes.minimum * (1 + 1e-6), slope, np.nan)
                ceiling = np.where(sent < side.routes.maximum * (1 - 1e-6), slope, np.nan)
            high = np.fmax.reduceat(floor, groups.starts)
            low = np.fmin.reduceat(ceiling, groups.starts)
            above, below = total > side.minimum * (1 + 1e-6), total < side.maximum * (1 - 1e-6)
            blur = _ROUNDING * groups.largest((push + np.abs(pull)) * (sent > 0))
            for least in ((high - low) / 2, high * above, -low * below):
                np.fmax(shown, (least - blur) * side.has_secret, out=shown)

    def per_edge(self) -> Floats:
        both = np.zeros(self._network.edges)
        for side, shown in zip(self._sides, self._shown, strict=True):
            both[self._network.order[side.role]] += side.groups.spread(shown)
        return both

    def typical(self) -> float:
        """Zero if nothing has shown yet."""
        shown = self.per_edge()
        return float(np.median(shown[shown > 0])) if shown.any() else 0.0
