"""The `output` mechanism (the paper's Algorithm 2): noise on every proposal, for a fixed number of
rounds. The nodes then settle on what was sent."""

import math
from dataclasses import replace

from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Mechanism, Proposer
from otnode.privacy.output.calibration import Calibration
from otnode.privacy.output.guard import Guard
from otnode.privacy.output.noise import Perturbation
from otnode.privacy.output.settling import Settling
from otnode.privacy.output.solving import private_solver
from otnode.privacy.private import PrivateValues
from otnode.step.utilities import utility_of


class Output(Mechanism):
    name = "output"
    how = "Each node with private values added noise to the proposals that depended on them."
    noisy = True

    def proposer(
        self, side: Side, private: PrivateValues, entropy: Entropy, copy: Floats | None
    ) -> Proposer:
        values, side = private.held_by(side), _without_cvxpy(side)
        return _Noisy(side, values, entropy) if side.has_secret.any() else Proposer(side, values)

    def level(self, epsilon: float, noisy_rounds: int) -> tuple[float, ...]:
        share = epsilon / noisy_rounds
        if share * noisy_rounds > epsilon:  # round to the safe side
            share = math.nextafter(share, 0)
        return (share,)

    def together(self, parameters: int) -> float:
        """Changing every parameter moves the gradient √parameters times as far."""
        return math.sqrt(parameters)

    def steady(self, side: Side) -> bool:
        """cvxpy's work follows the values that it is given."""
        return utility_of(side.terms.utility).exact or not side.has_secret.any()

    def advice(self, side: Side) -> str | None:
        for node, degree in enumerate(side.degree):
            # The signal in all of a node's proposals, against the noise on one edge.
            if 0 < math.hypot(*side.schedule(node)) / math.sqrt(degree + 1) < 10:
                return "For the same total ε, `--mechanism input` would give a far better plan."
        return None


def _without_cvxpy(side: Side) -> Side:
    """Nothing bounds cvxpy's error or its time, so it solves only what nothing else can."""
    return replace(side, terms=replace(side.terms, local_solver="numpy"))


class _Noisy(Proposer):
    def __init__(self, side: Side, values: Floats, entropy: Entropy) -> None:
        self._last, self._calibration = side.terms.noisy_rounds, Calibration(side)
        self._noise, self._settling = Perturbation(side, entropy), Settling(side)
        self._private: Floats | None = values
        self.narrow(side)

    def narrow(self, side: Side) -> None:
        """A closed edge keeps its noise, so the law of the noise never changes."""
        side = _without_cvxpy(side)
        self._settling.narrow(side)
        if self._private is None:
            self._solver = self._settling.solver()
        else:
            self._guard = Guard(side, self._calibration)
            self._solver = private_solver(side, self._private)

    def propose(self, round: int, pull: Floats, eta: Floats) -> Floats:
        if self._settles(round):
            return super().propose(round, pull, eta)
        nominal = self._calibration.scale(round, eta)
        pull, scale = self._guard.admit(pull, eta, nominal)
        sent = self._noise.release(round, self._solver.solve(pull, eta), scale, nominal)
        self._settling.observe(round, pull, eta, nominal, sent)
        return sent

    def recall(self, round: int, pull: Floats, eta: Floats, sent: Floats) -> None:
        if not self._settles(round):
            nominal = self._calibration.scale(round, eta)
            pull, _ = self._guard.admit(pull, eta, nominal)
            self._settling.observe(round, pull, eta, nominal, sent)
        super().recall(round, pull, eta, sent)

    def _settles(self, round: int) -> bool:
        """A node that was away skips rounds, so any later round may be its first to settle."""
        if round > self._last and self._private is not None:
            # From here on nothing can reach the private values, so no noise is needed.
            self._private, self._solver = None, self._settling.solver()
        return self._private is None
