"""No privacy: the nodes bargain with their true values."""

from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Mechanism, Proposer
from otnode.privacy.private import PrivateValues


class NoPrivacy(Mechanism):
    name = "none"
    how = "The nodes bargained with their true values."
    protects = False

    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        return Proposer(side, private.held_by(side))

    def level(self, epsilon: float, noisy_rounds: int) -> tuple[float, ...]:
        return ()

    def require_terms(self, side: Side) -> None:
        if any(side.level):
            raise InputError(f"`{self.name}` adds no noise, so it cannot have a privacy level")
