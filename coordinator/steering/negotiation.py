"""The course of a run: which round comes next, and when it is over. No socket, clock or file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from coordinator.network.network import Network
from coordinator.network.scales import Scales
from coordinator.steering.magnitudes import Magnitudes
from coordinator.steering.rounding import finished
from coordinator.steering.stopping import Stopping
from coordinator.steering.tuning import Tuner
from otnode.model.errors import DpotError, InputError
from otnode.model.groups import Floats
from otnode.step.consensus import Consensus, Phase, Step
from otnode.step.utilities import utility_of

Status = Literal["converged", "not_converged", "failed", "refused", "interrupted"]

COURSE = 2
"""How rounds are steered. A run that is taken up again keeps the course it began on, since its
nodes have acted on it. Course 1 opens every price halfway."""

_EDGES_A_CHECK = 10_000
"""A large network is tested for convergence every few rounds: a test costs about one round."""

_STIFFNESS = 30.0
_STIFFEST = 300.0
_PROBE_PRICES = (1e24, 1e16, 1e8, 1.0, 1e-8, 1e-16, 1e-24)


@dataclass(frozen=True)
class Outcome:
    status: Status
    reason: str
    plan: Floats | None = None
    absent: tuple[str, ...] = ()

    @staticmethod
    def of(error: DpotError) -> "Outcome":
        return Outcome("refused" if isinstance(error, InputError) else "failed", str(error))

    @property
    def exit_status(self) -> int:
        return {"converged": 0, "refused": 2}.get(self.status, 3)


class Negotiation:
    """Have the nodes play `step`, pass their proposals to `observe`, and repeat until `outcome`."""

    def __init__(self, network: Network, course: int = COURSE) -> None:
        self._network = network
        self._scales, self._magnitudes = Scales(network), Magnitudes(network)
        self._stopping = Stopping(network, self._scales, self._magnitudes)
        self._check_every = min(8, 1 + network.edges // _EDGES_A_CHECK)
        self._probing = False
        self.state = Consensus(network.edges)
        self.outcome: Outcome | None = None
        self.rounds = 0
        self._steps = self._steer(course)
        self._advance()

    def observe(self, target: Floats, source: Floats) -> None:
        self.state.finish(target, source)
        self.rounds += 1
        exact = self.rounds - self._network.noisy_rounds
        last = exact >= self._network.options.max_rounds
        if exact > 0 and (last or self._probing or (exact - 1) % self._check_every == 0):
            self._magnitudes.watch(self.state, target, source)
            plan = None if self._probing else self._stopping.plan(self.state, target, source)
            if plan is not None:
                self.outcome = self._agreed(plan)
            elif last:
                self.outcome = Outcome("not_converged", self._advice())
        if self.outcome is None:
            self._advance()

    def _agreed(self, plan: Floats) -> Outcome:
        try:
            return Outcome("converged", "the nodes agree on a plan", finished(self._network, plan))
        except DpotError as error:
            return Outcome.of(error)

    def _advance(self) -> None:
        self.step = next(self._steps)
        self.state.begin(self.step)

    def _steer(self, course: int) -> Iterator[Step]:
        network, scales = self._network, self._scales
        private = scales.declared_width
        exact = all(side.terms.solved_exactly for side in network.sides)
        if network.options.eta is not None:
            yield Step(1, eta=np.full(network.edges, float(network.options.eta)))
            while self.rounds < (network.noisy_rounds or np.inf):
                yield Step(self.rounds + 1)
        elif network.noisy_rounds:
            # Residuals are mostly noise here, so η stays fixed. Settling fits the values to the
            # proposals, which say the most while a stiff η keeps them off their bounds. A custom
            # utility has no such fit, and needs rounds that converge.
            fitted = all(utility_of(side.terms.utility).exact for side in network.sides)
            eta = scales.eta(private) * (_STIFFNESS if fitted else 1)
            if private:  # costs that dwarf the values must not dwarf the noise
                eta = np.minimum(eta, _STIFFEST * private / scales.size)
            yield Step(1, eta=eta, amount=scales.opening_amount(), price=scales.opening_price())
            while self.rounds < network.noisy_rounds:
                yield Step(self.rounds + 1)
        elif not network.mechanism.protects and network.has_secrets and exact:
            yield from self._probes()
            private = self._magnitudes.typical()
        phase: Phase = "settle" if network.noisy_rounds else "negotiate"
        eta, nothing = scales.eta(private), np.zeros(network.edges)
        tuner = Tuner(phase, eta, scales.size)
        price = scales.opening_price(0.5 if course == 1 else scales.targets_share())
        yield Step(self.rounds + 1, phase, eta=eta, amount=nothing, price=price)
        while True:
            yield tuner.next(self.rounds + 1, self.state)

    def _probes(self) -> Iterator[Step]:
        """Values with no range to trust may be in any unit: lower η until they show.

        Only an exact solver can answer at such an η.
        """
        nothing = np.zeros(self._network.edges)
        self._probing = True
        for price in _PROBE_PRICES:
            eta = price / self._scales.size
            yield Step(self.rounds + 1, eta=eta, amount=nothing, price=nothing)
            if self._magnitudes.typical():
                break
        self._probing = False

    def _advice(self) -> str:
        options = self._network.options
        if self._network.noisy_rounds:
            return f"settling did not converge in {options.max_rounds} rounds; loosen the tolerance"
        fix = "allow more rounds" + ("" if options.eta is None else ", or leave eta out")
        return f"the nodes did not converge in {options.max_rounds} rounds; {fix}"
