"""The noise of `output`, with density ∝ exp(−ξ‖z‖)."""

import numpy as np

from otnode.model.errors import RunError
from otnode.model.groups import Floats, Groups
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy, Words
from otnode.privacy.output.calibration import Calibration
from otnode.step.utilities import utility_of
from otnode.step.utility import Solver

GRID = 2.0**-12
"""What is sent is rounded to a power of two near this share of the noise's scale."""

HEADROOM = 2.0**36
"""The local step's numbers may be this many times the noise. Doubles then keep 16 bits of it."""

INEXACT_HEADROOM = 2.0**12
"""Under cvxpy, which is good to about 1e-6, they may be this many times a value's effect."""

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
        self._side, self._entropy = side, entropy
        self._calibration = Calibration(side)
        # A small node draws many rounds at once: numpy's overhead is most of its work.
        self._batch = max(1, min(_BATCH_EDGES // side.groups.edges, side.terms.noisy_rounds))
        self._batch_groups = side.groups.tiled(self._batch)
        self._scale: Floats | None = None
        self._open = None if side.has_secret.all() else side.groups.spread(~side.has_secret)
        self._drawn: dict[int, Floats] = {}

    def release(self, round: int, solver: Solver, pull: Floats, eta: Floats) -> Floats:
        scale = self._calibration.scale(round, eta)
        if scale is not self._scale:
            self._calibrate(scale, eta)
        safe = np.abs(np.maximum(self._side.groups.largest(pull), self._lowest)) <= self._ceiling
        if not safe.all():
            raise self._unresolved(int(np.argmin(safe)), round)
        if round not in self._drawn:
            self._drawn = dict(enumerate(self._draw(round), start=round))
        solution = solver.solve(pull, eta)
        noisy = solution + self._spread * self._drawn.pop(round)  # a draw is used once
        # The low bits of a floating-point sum can tell its terms apart, so they are not sent.
        # Adding zero does the same for the sign of a zero.
        released = np.rint(noisy / self._grid) * self._grid + 0.0
        return released if self._open is None else np.where(self._open, solution, released)

    def _calibrate(self, scale: Floats, eta: Floats) -> None:
        side, groups = self._side, self._side.groups
        self._scale, self._spread = scale, groups.spread(scale)
        self._grid = groups.spread(np.ldexp(GRID, np.frexp(scale)[1]))
        headroom = HEADROOM if side.terms.solved_exactly else INEXACT_HEADROOM
        largest = np.minimum(HEADROOM * scale, headroom * self._calibration.reach(eta))
        amounts = side.minimum + utility_of(side.terms.utility).curved
        values = max(map(abs, side.terms.value_range or (0.0,)))
        ceiling = (largest - amounts) * groups.smallest(eta) - values
        # Others control η, π and α, so the pull is held against this ceiling. The test reads
        # public values only, so stopping tells nothing.
        self._ceiling = np.where(side.has_secret, ceiling, np.inf)
        # With no minimum to force it, an edge with a very low pull just stays at zero.
        self._lowest = np.where(side.minimum > 0, -np.inf, 0.0)

    def _unresolved(self, node: int, round: int) -> RunError:
        return RunError(
            f"{self._side.names[node]} stopped before round {round}: its noise is too small beside "
            "the prices and amounts, and would be lost to rounding. Use a smaller beta, or leave "
            "eta out"
        )

    def _draw(self, round: int) -> Floats:
        """Noise of scale 1, in a row for each round from this one on."""
        words = self._entropy.words(_WORDS_A_DRAW * round, _WORDS_A_DRAW * self._batch)
        rows = words.reshape(self._batch, _WORDS_A_DRAW, -1).swapaxes(0, 1)
        noise = unit_noise(rows.reshape(_WORDS_A_DRAW, -1), self._batch_groups)
        return noise.reshape(self._batch, -1)
