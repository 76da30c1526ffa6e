"""One round for a group of nodes, with no socket, clock or file.

This is the only place where private values become something that may be sent.
"""

from typing import NewType

import numpy as np

from otnode.consensus import Phase
from otnode.entropy import entropy_for
from otnode.errors import InputError, RunError
from otnode.groups import Floats
from otnode.noise import Perturbation
from otnode.private import PrivateValues, undeclared
from otnode.randomiser import randomise
from otnode.settling import Settling
from otnode.side import Side
from otnode.solver import solver_for

Proposals = NewType("Proposals", Floats)
"""Amounts that the mechanism has released, one for each edge. Only these may be sent."""


class Participant:
    """Under `input`, `copy` is a randomised copy kept from before. Without one, it draws one."""

    def __init__(
        self, side: Side, private: PrivateValues, seed: int | None, copy: Floats | None = None
    ) -> None:
        self._side = side = side.linked()
        self._round = 0
        self._noise: Perturbation | None = None
        self._settling: Settling | None = None
        require_declared(side, private)
        entropy = entropy_for(side, seed)
        if side.terms.mechanism == "input":
            # The true values go no further, so all that is sent depends on the copy alone.
            values = randomise(side, private, entropy) if copy is None else copy
        else:
            # A node that has declared no value adds no noise, so it must not use one.
            values = np.where(side.groups.spread(side.has_secret), private.reveal(), 0.0)
        self._solver = solver_for(side, values)
        if side.terms.mechanism == "output" and side.has_secret.any():
            self._noise, self._settling = Perturbation(side, entropy), Settling(side)

    def propose(self, round: int, phase: Phase, pull: Floats, eta: Floats) -> Proposals:
        """The proposals for the next round. `pull` is `Consensus.pull` for this side's edges."""
        pull = self._enter(round, phase, pull)
        if self._noise is None or self._settling is None:
            return Proposals(self._solver.solve(pull, eta))
        sent = self._noise.release(round, self._solver, pull, eta)
        self._settling.observe(round, pull, eta, sent)
        return Proposals(sent)

    def recall(self, round: int, phase: Phase, pull: Floats, eta: Floats, sent: Floats) -> None:
        """Catch up with a round that was sent before a restart. Nothing is drawn for it again."""
        pull = self._enter(round, phase, pull)
        self._solver.solve(pull, eta)  # its starting point decides the last bits of later rounds
        if self._settling is not None:
            self._settling.observe(round, pull, eta, sent)

    def _enter(self, round: int, phase: Phase, pull: Floats) -> Floats:
        terms = self._side.terms
        # The node's own terms fix the phase of every round: nobody can ask for one more.
        settles = terms.mechanism == "output" and round > terms.noisy_rounds
        if round != self._round + 1 or (phase == "settle") != settles:
            raise RunError(f"a call to {phase} in round {round} breaks the node's own settings")
        self._round = round
        if settles and self._settling is not None:
            # From here on nothing can reach the private values, so no noise is needed.
            self._solver, self._noise, self._settling = self._settling.solver(), None, None
        return pull + self._side.public if self._side.role == "source" else pull


def require_declared(side: Side, private: PrivateValues) -> None:
    """Refuse to start on values or settings for which the stated ε would not hold."""
    values, terms, groups = private.reveal(), side.terms, side.groups
    bad = undeclared(values, terms) & groups.spread(side.has_secret)
    if bad.any():
        name = side.names[groups.node[np.argmax(bad)]]
        raise InputError(f"{name}: a private value is outside its declared range or levels")
    if terms.mechanism == "none":
        return
    lengths = {1, terms.noisy_rounds} if terms.mechanism == "output" else {1}
    for level in {level for level, held in zip(side.level, side.has_secret, strict=True) if held}:
        if terms.value_range is None or len(level) not in lengths or not level:
            raise InputError(f"`{terms.mechanism}` needs a declared range and a privacy level")
        if not all(0 < number < np.inf for number in level):
            raise InputError("beta and epsilon must be positive and finite")
