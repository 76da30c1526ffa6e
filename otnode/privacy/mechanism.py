"""What every mechanism can say about itself. Each has a file, and a line in `mechanisms`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.private import PrivateValues
from otnode.step.solver import solver_for


class Proposer:
    """Answers each round with the exact local step. So `values` must be fit to be made public,
    unless a subclass adds noise."""

    def __init__(self, side: Side, values: Floats) -> None:
        self._values = values
        self._solver = solver_for(side, values)

    def narrow(self, side: Side) -> None:
        """Go on within other public bounds. Nothing is drawn again."""
        self._solver = solver_for(side, self._values)

    def propose(self, round: int, pull: Floats, eta: Floats) -> Floats:
        return self._solver.solve(pull, eta)

    def recall(self, round: int, pull: Floats, eta: Floats, sent: Floats) -> None:
        """Catch up with a round that was sent before a restart. Nothing is drawn for it again."""
        self._solver.solve(pull, eta)  # its starting point decides the last bits of later rounds


class Release(NamedTuple):
    """An estimate of each edge's value, which may be made public. Where that is known, it has its
    noise's `variance`, and the noisy number of `rows` behind it."""

    values: Floats
    variance: Floats | None = None
    rows: Floats | None = None


class Mechanism(ABC):
    """How a side's private values become proposals."""

    name: str
    how: str
    """What it did, as a sentence for the reader of a report."""
    protects = True
    """Whether it has an ε at all."""
    noisy = False
    """Whether it spends a β in each of `noisy_rounds`, and then settles."""
    keeps_copy = False
    """Whether it pays once for a copy of the values, which later runs use at no cost."""
    units: tuple[str, ...] = ("value",)
    """What its ε can be for."""
    caveat = ""
    """What must be said wherever its ε is."""

    @abstractmethod
    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        """What it sends. `copy` is one that was paid for earlier."""

    def release(self, side: Side, private: PrivateValues, entropy: Entropy) -> Release:
        """What it keeps, and is charged for."""
        raise TypeError(f"`{self.name}` keeps no copy")

    def copy(self, side: Side, releases: Sequence[Release]) -> Floats:
        """The values to bargain with, from the periods' releases up to this one, which is last."""
        return releases[-1].values

    def draw(self, side: Side, private: PrivateValues, entropy: Entropy) -> Floats:
        """A fresh copy, for a node with no memory."""
        return self.copy(side, [self.release(side, private, entropy)])

    def steady(self, side: Side) -> bool:
        """Whether the work of a round, and so its time, follows from public values alone."""
        return True

    def noise(self, side: Side) -> Floats | None:
        """Each edge's standard deviation, where the release is its value plus Laplace noise."""
        return None

    def level(self, epsilon: float, noisy_rounds: int) -> tuple[float, ...]:
        """What it costs: the `Side.level` that spends at most this total."""
        return (epsilon,)

    def together(self, parameters: int) -> float:
        """How many times ε it costs that this many of a node's values all change."""
        return parameters

    def epsilon_for_all(self, side: Side, node: int) -> float:
        """A node's ε for all its values together. A person's ε covers them all as it is."""
        parameters = 1 if side.terms.person else side.parameters(node)
        return side.epsilon(node) * self.together(parameters)

    def advice(self, side: Side) -> str | None:
        """What would serve these nodes better."""
        return None

    def require_terms(self, side: Side) -> None:
        """Refuse settings under which the stated ε would not hold."""
        terms, held = side.terms, side.has_secret
        if terms.unit not in self.units:
            raise InputError(f"`{self.name}` cannot protect a {terms.unit}")
        for level in {level for level, secret in zip(side.level, held, strict=True) if secret}:
            if terms.value_range is None or not level or len(level) not in (1, terms.noisy_rounds):
                raise InputError(f"`{self.name}` needs a declared range and a privacy level")
            if not all(0 < number < math.inf for number in level):
                raise InputError("beta and epsilon must be positive and finite")
