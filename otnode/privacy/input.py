"""The `input` mechanism: randomise each value once, and bargain with that copy alone."""

import numpy as np

from otnode.model.groups import Floats
from otnode.model.side import Holds, Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Mechanism, Proposer
from otnode.privacy.private import PrivateValues
from otnode.privacy.randomiser import randomiser_for


class Input(Mechanism):
    name = "input"
    how = "Each node randomised its private values once, and bargained with that copy."
    keeps_copy = True

    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        # The true values go no further, so all that is sent depends on the copy alone.
        return Proposer(side, self.draw(side, private, entropy) if copy is None else copy)

    def draw(self, side: Side, private: PrivateValues, entropy: Entropy) -> Floats:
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
