"""The noise of `output`, with density ∝ exp(−ξ‖z‖)."""

import numpy as np

from otnode.model.groups import Floats, Groups
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy, Words

GRID = 2.0**-12
"""What is sent is rounded to a power of two near this share of the noise's scale."""

_WORDS_A_DRAW = 3
_BATCH_EDGES = 512


def unit_noise(words: Words, groups: Groups) -> Floats:
    """For each group, a uniform direction times a Gamma(degree, 1) length. Takes three rows."""
    uniform = ((words >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52
    normal = np.sqrt(-2 * np.log(uniform[0])) * np.cos(2 * np.pi * uniform[1])
    length = groups.total(-np.log(uniform[2]))
    return np.asarray(normal * groups.spread(length / np.sqrt(groups.total(normal * normal))))


class Perturbation:
    """Turns a side's private solutions into proposals that may be sent, one round at a time."""

    def __init__(self, side: Side, entropy: Entropy) -> None:
        self._groups, self._entropy = side.groups, entropy
        # A small node draws many rounds at once: numpy's overhead is most of its work.
        self._batch = max(1, min(_BATCH_EDGES // side.groups.edges, side.terms.noisy_rounds))
        self._batch_groups = side.groups.tiled(self._batch)
        self._nominal: Floats | None = None
        self._open = None if side.has_secret.all() else side.groups.spread(~side.has_secret)
        self._drawn: dict[int, Floats] = {}

    def release(self, round: int, solution: Floats, scale: Floats, nominal: Floats) -> Floats:
        """`scale` is each node's 1/ξ. The grid follows `nominal`, which allows for no rounding."""
        if nominal is not self._nominal:
            self._nominal = nominal
            self._grid = self._groups.spread(np.ldexp(GRID, np.frexp(nominal)[1]))
        if round not in self._drawn:
            self._drawn = dict(enumerate(self._draw(round), start=round))
        noisy = solution + self._groups.spread(scale) * self._drawn.pop(round)  # used only once
        # The low bits of a floating-point sum can tell its terms apart, so they are not sent.
        # Adding zero does the same for the sign of a zero.
        released = np.rint(noisy / self._grid) * self._grid + 0.0
        return released if self._open is None else np.where(self._open, solution, released)

    def _draw(self, round: int) -> Floats:
        """Noise of scale 1, in a row for each round from this one on."""
        words = self._entropy.words(_WORDS_A_DRAW * round, _WORDS_A_DRAW * self._batch)
        rows = words.reshape(self._batch, _WORDS_A_DRAW, -1).swapaxes(0, 1)
        noise = unit_noise(rows.reshape(_WORDS_A_DRAW, -1), self._batch_groups)
        return noise.reshape(self._batch, -1)
