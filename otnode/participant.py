"""One round for a group of nodes, with no socket, clock or file.

This is the only place where private values become something that may be sent.
"""

from operator import add
from typing import NewType

import numpy as np

from otnode.model.errors import InputError, RunError
from otnode.model.groups import Floats
from otnode.model.side import Side, Terms
from otnode.privacy.entropy import Entropy, entropy_for
from otnode.privacy.output.noise import Perturbation, ScalarPerturbation
from otnode.privacy.output.settling import Settling
from otnode.privacy.private import PrivateValues, undeclared
from otnode.privacy.randomiser import randomise
from otnode.scalar import Numbers, ScalarLinear
from otnode.step.consensus import Phase
from otnode.step.solver import solver_for

Proposals = NewType("Proposals", Floats)
"""Amounts that the mechanism has released, one for each edge. Only these may be sent."""

_UNOBSERVED = 50


class Participant:
    """Under `input`, `copy` is a randomised copy kept from before. Without one, it draws one."""

    def __init__(
        self, side: Side, private: PrivateValues, seed: int | None, copy: Floats | None = None
    ) -> None:
        self._side = side = side.linked()
        self._round = 0
        self._noise: Perturbation | None = None
        self._settling: Settling | None = None
        entropy = entropy_for(side, seed)
        self._solver = solver_for(side, _values(side, private, entropy, copy))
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
        self._round = _next_round(self._side.terms, self._round, round, phase)
        if phase == "settle" and self._settling is not None:
            # From here on nothing can reach the private values, so no noise is needed.
            self._solver, self._noise, self._settling = self._settling.solver(), None, None
        return pull + self._side.public if self._side.role == "source" else pull


class ScalarParticipant:
    """A `Participant` for one linear node, on plain floats: see `otnode.scalar`."""

    def __init__(
        self, side: Side, private: PrivateValues, seed: int | None, copy: Floats | None = None
    ) -> None:
        self._side, self._terms, self._round = side, side.terms, 0
        self._public = side.public.tolist() if side.role == "source" else None
        self._noise: ScalarPerturbation | None = None
        self._settling: Settling | None = None
        self._unobserved: list[tuple[int, Numbers, Floats, Numbers]] = []
        entropy = entropy_for(side, seed)
        self._solver = ScalarLinear(side, _values(side, private, entropy, copy))
        if side.terms.mechanism == "output" and side.has_secret.any():
            self._noise, self._settling = ScalarPerturbation(side, entropy), Settling(side)

    def propose(self, round: int, phase: Phase, pull: Numbers, eta: Floats) -> tuple[float, ...]:
        pull = self._enter(round, phase, pull)
        if self._noise is None:
            return tuple(self._solver.solve(pull, eta))
        sent = tuple(self._noise.release(round, self._solver, pull, eta))
        self._unobserved.append((round, pull, eta, sent))
        return sent

    def recall(self, round: int, phase: Phase, pull: Numbers, eta: Floats, sent: Numbers) -> None:
        pull = self._enter(round, phase, pull)
        self._solver.solve(pull, eta)
        if self._settling is not None:
            self._unobserved.append((round, pull, eta, sent))

    def _enter(self, round: int, phase: Phase, pull: Numbers) -> Numbers:
        self._round = _next_round(self._terms, self._round, round, phase)
        if self._settling is not None and (
            phase == "settle" or len(self._unobserved) == _UNOBSERVED
        ):
            # Settling works on arrays, so it is shown many rounds at a time.
            for number, pulled, eta, sent in self._unobserved:
                self._settling.observe(number, np.array(pulled), eta, np.array(sent))
            self._unobserved.clear()
            if phase == "settle":
                values, stiffness, anchor = self._settling.utility()
                self._solver = ScalarLinear(self._side, values, (stiffness, anchor))
                self._noise = self._settling = None
        return pull if self._public is None else list(map(add, pull, self._public))


class ArrayParticipant:
    """One node of any utility, called like a `ScalarParticipant`."""

    def __init__(
        self, side: Side, private: PrivateValues, seed: int | None, copy: Floats | None = None
    ) -> None:
        self._inner = Participant(side, private, seed, copy)

    def propose(self, round: int, phase: Phase, pull: Numbers, eta: Floats) -> tuple[float, ...]:
        return tuple(self._inner.propose(round, phase, np.array(pull), eta).tolist())

    def recall(self, round: int, phase: Phase, pull: Numbers, eta: Floats, sent: Numbers) -> None:
        self._inner.recall(round, phase, np.array(pull), eta, np.array(sent))


OneParticipant = ScalarParticipant | ArrayParticipant


def one_participant(
    node: Side, private: PrivateValues, seed: int | None, copy: Floats | None
) -> OneParticipant:
    """For a node with a process of its own, and at least one edge."""
    scalar = node.terms.utility == "linear" and node.terms.solved_exactly
    return (ScalarParticipant if scalar else ArrayParticipant)(node, private, seed, copy)


def _values(side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None) -> Floats:
    """The parameters of the local step."""
    require_declared(side, private)
    if side.terms.mechanism == "input":
        # The true values go no further, so all that is sent depends on the copy alone.
        return randomise(side, private, entropy) if copy is None else copy
    # A node that has declared no value adds no noise, so it must not use one.
    return np.where(side.groups.spread(side.has_secret), private.reveal(), 0.0)


def _next_round(terms: Terms, last: int, round: int, phase: Phase) -> int:
    """The node's own terms fix the phase of every round: nobody can ask for one more."""
    settles = terms.mechanism == "output" and round > terms.noisy_rounds
    if round != last + 1 or (phase == "settle") != settles:
        raise RunError(f"a call to {phase} in round {round} breaks the node's own settings")
    return round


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
