"""A randomiser that a user has written: see `CustomMechanism`."""

import numpy as np

from otnode.model.code import call
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import CustomMechanism, Holds, Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.input import Input
from otnode.privacy.private import PrivateValues

_SEED_WORDS = 4


class Custom(Input):
    name = "custom"
    how = "Each node randomised its private values once, with a user's own code."
    units = ("value",)
    caveat = "This ε is its author's claim for a custom mechanism: dpot has not proved it."

    def __init__(self, declared: CustomMechanism) -> None:
        self._function = declared.function

    def _randomised(self, side: Side, private: PrivateValues, entropy: Entropy) -> Floats:
        copy, words = np.zeros(side.groups.edges), entropy.words(0, _SEED_WORDS)
        low, high = side.terms.value_range or (0.0, 0.0)
        for node in np.flatnonzero(side.has_secret).tolist():
            edges = side.edges_of(node)
            values = private.reveal()[edges][: 1 if side.holds[node] == Holds.NODE else None].copy()
            random = np.random.default_rng(words[:, edges.start].tolist())
            drawn = call(self._function, values, low, high, side.epsilon(node), random)
            drawn = np.asarray(drawn)
            if drawn.shape != values.shape or drawn.dtype.kind not in "biuf":
                raise InputError(f"{self._function} must return one number for each value")
            # Public bounds were worked out from the range, so the copy must keep to it.
            copy[edges] = np.clip(np.nan_to_num(drawn, nan=(low + high) / 2), low, high)
        return copy
