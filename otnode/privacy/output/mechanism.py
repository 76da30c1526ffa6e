"""The `output` mechanism (the paper's Algorithm 2): noise on every proposal, for a fixed number of
rounds. The nodes then settle on what was sent."""

import math

from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Mechanism, Proposer
from otnode.privacy.output.noise import Perturbation
from otnode.privacy.output.settling import Settling
from otnode.privacy.private import PrivateValues


class Output(Mechanism):
    name = "output"
    how = "Each node with private values added noise to the proposals that depended on them."
    noisy = True

    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        values = private.held_by(side)
        return _Noisy(side, values, entropy) if side.has_secret.any() else Proposer(side, values)

    def level(self, epsilon: float, noisy_rounds: int) -> tuple[float, ...]:
        share = epsilon / noisy_rounds
        if share * noisy_rounds > epsilon:  # round to the safe side
            share = math.nextafter(share, 0)
        return (share,)

    def together(self, parameters: int) -> float:
        """Changing every parameter moves the gradient √parameters times as far."""
        return math.sqrt(parameters)

    def advice(self, side: Side) -> str | None:
        for node, degree in enumerate(side.degree):
            # The signal in all of a node's proposals, against the noise on one edge.
            if 0 < math.hypot(*side.schedule(node)) / math.sqrt(degree + 1) < 10:
                return "For the same total ε, `--mechanism input` would give a far better plan."
        return None


class _Noisy(Proposer):
    def __init__(self, side: Side, values: Floats, entropy: Entropy) -> None:
        super().__init__(side, values)
        self._last = side.terms.noisy_rounds
        self._noise, self._settling = Perturbation(side, entropy), Settling(side)
        self._settled = False

    def narrow(self, side: Side) -> None:
        self._settling.narrow(side)
        if self._settled:
            self._solver = self._settling.solver()
        else:
            super().narrow(side)

    def propose(self, round: int, pull: Floats, eta: Floats) -> Floats:
        if self._settles(round):
            return super().propose(round, pull, eta)
        sent = self._noise.release(round, self._solver, pull, eta)
        self._settling.observe(round, pull, eta, sent)
        return sent

    def recall(self, round: int, pull: Floats, eta: Floats, sent: Floats) -> None:
        if not self._settles(round):
            self._settling.observe(round, pull, eta, sent)
        super().recall(round, pull, eta, sent)

    def _settles(self, round: int) -> bool:
        if round > self._last and not self._settled:
            # From here on nothing can reach the private values, so no noise is needed.
            self._solver, self._settled = self._settling.solver(), True
        return self._settled
