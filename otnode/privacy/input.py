"""The `input` mechanism: randomise each value once, and bargain with that copy alone."""

from collections.abc import Sequence

import numpy as np

from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Mechanism, Proposer, Release
from otnode.privacy.person import learning, statistics
from otnode.privacy.private import PrivateValues
from otnode.privacy.randomiser import randomiser_for


class Input(Mechanism):
    name = "input"
    how = "Each node randomised its private values once, and bargained with that copy."
    keeps_copy = True
    units: tuple[str, ...] = ("value", "person")

    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        # The true values go no further, so all that is sent depends on the copy alone.
        if copy is None:
            copy = private.held_by(side) if private.paid else self.draw(side, private, entropy)
        return Proposer(side, copy)

    def release(self, side: Side, private: PrivateValues, entropy: Entropy) -> Release:
        if side.terms.person is not None:
            return statistics.release(side, private, entropy)
        return Release(self._randomised(side, private, entropy))

    def copy(self, side: Side, releases: Sequence[Release]) -> Floats:
        return learning.estimate(side, releases) if side.terms.person else releases[-1].values

    def noise(self, side: Side) -> Floats | None:
        return statistics.deviations(side) if side.terms.person else None

    def require_terms(self, side: Side) -> None:
        super().require_terms(side)
        if side.terms.person is not None:
            statistics.require_terms(side)

    def _randomised(self, side: Side, private: PrivateValues, entropy: Entropy) -> Floats:
        groups, copy = side.groups, np.zeros(side.groups.edges)
        if side.terms.value_range is None:  # then no node has a value: see `require_terms`
            return copy
        low, high = side.terms.value_range
        words = entropy.words(0, 1)[0]
        # A node's single value gets a single draw, which all its edges share.
        single = groups.spread(side.holds == Holds.NODE)
        words = np.where(single, words[groups.spread(groups.starts)], words)
        epsilons = groups.spread(np.array([side.epsilon(node) for node in range(len(groups))]))
        for epsilon in np.unique(epsilons[epsilons > 0]).tolist():
            edges = epsilons == epsilon
            chosen = randomiser_for(epsilon, side.terms.levels)
            step = (high - low) / (chosen.cells - 1)
            cell = np.clip(np.rint((private.reveal()[edges] - low) / step), 0, chosen.cells - 1)
            reported = chosen.report(cell.astype(np.int64), words[edges])
            copy[edges] = low + step * chosen.expected_cell(reported)
        return copy
