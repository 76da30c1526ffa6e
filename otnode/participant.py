"""One round for a group of nodes, with no socket, clock or file.

This is the only place where private values become something that may be sent.
"""

from typing import NewType

from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.entropy import entropy_for
from otnode.privacy.mechanisms import mechanism_of, require_declared
from otnode.privacy.private import PrivateValues
from otnode.step.consensus import Phase

Proposals = NewType("Proposals", Floats)
"""Amounts that the mechanism has released, one for each edge. Only these may be sent."""


class Participant:
    """`copy` is what the mechanism has kept from before. Without one, it draws what it needs."""

    def __init__(
        self, side: Side, private: PrivateValues, seed: int | None, copy: Floats | None = None
    ) -> None:
        self._side = side = side.linked()
        self._round = 0
        require_declared(side, private)
        mechanism = mechanism_of(side.terms.mechanism)
        self._proposer = mechanism.proposer(side, private, entropy_for(side, seed), copy)

    def propose(self, round: int, phase: Phase, pull: Floats, eta: Floats) -> Proposals:
        """The proposals for the next round. `pull` is `Consensus.pull` for this side's edges."""
        return Proposals(self._proposer.propose(round, self._enter(round, phase, pull), eta))

    def recall(self, round: int, phase: Phase, pull: Floats, eta: Floats, sent: Floats) -> None:
        """Catch up with a round that was sent before a restart. Nothing is drawn for it again."""
        self._proposer.recall(round, self._enter(round, phase, pull), eta, sent)

    def narrow(self, side: Side) -> None:
        """Go on within the public bounds of `side`, with the noise or the copy as it was."""
        self._proposer.narrow(side.linked())

    def _enter(self, round: int, phase: Phase, pull: Floats) -> Floats:
        # The node's own terms fix the phase of every round, and none comes twice. So it may be made
        # to miss a noisy round, but nobody can ask for one more.
        settles = 0 < self._side.terms.noisy_rounds < round
        if round <= self._round or (phase == "settle") != settles:
            raise RunError(f"a call to {phase} in round {round} breaks the node's own settings")
        self._round = round
        return pull + self._side.public if self._side.role == "source" else pull
