"""The course of a run: which round comes next, and when it is over. No socket, clock or file."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

import numpy as np

from coordinator.network.network import Network
from coordinator.network.scales import Scales
from coordinator.steering.batches import Batches
from coordinator.steering.magnitudes import Magnitudes
from coordinator.steering.rounding import finished
from coordinator.steering.stopping import Stopping
from coordinator.steering.tuning import Tuner
from otnode.link.wire import AGREED
from otnode.model.errors import DpotError, InputError
from otnode.model.groups import Floats
from otnode.step.consensus import Consensus, Phase, Step
from otnode.step.utilities import utility_of

Status = Literal["converged", "not_converged", "failed", "refused", "interrupted"]

COURSE = 3
"""How rounds are steered. A run that is taken up again keeps the course it began on, since its
nodes have acted on it. Course 1 opens every price halfway."""

ONE_BY_ONE = 2
"""The last course with no batches, and so the last that a node of release 0.1.0 can follow."""

_EDGES_A_CHECK = 10_000
"""A large network is tested for convergence every few rounds: a test costs about one round."""

_TRIAL, _TRIAL_PER_NODE = 400, 10
_STIFFNESS = 30.0
_STIFFEST = 300.0
_PROBE_PRICES = (1e24, 1e16, 1e8, 1.0, 1e-8, 1e-16, 1e-24)


@dataclass(frozen=True)
class Outcome:
    """`remaining` is the network that was planned for, where nodes may be `absent`."""

    status: Status
    reason: str
    plan: Floats | None = None
    absent: tuple[str, ...] = ()
    remaining: Network | None = None

    @staticmethod
    def of(error: DpotError) -> "Outcome":
        return Outcome("refused" if isinstance(error, InputError) else "failed", str(error))

    @property
    def exit_status(self) -> int:
        return {"converged": 0, "refused": 2}.get(self.status, 3)


class Negotiation:
    """Have the nodes play `step`, pass their proposals to `observe`, and repeat until `outcome`.

    `call` is the first step of the batch that `step` is in. `network` is what remains once any
    absent nodes are left out.
    """

    def __init__(self, network: Network, course: int = COURSE) -> None:
        self._whole, self._course = network, course
        self._check_every = min(8, 1 + network.edges // _EDGES_A_CHECK)
        self._straight = not network.curved and not network.noisy_rounds  # settling adds a curve
        if self._straight and network.options.eta is None:
            import_module("scipy.sparse.linalg")  # for leaps: now, while no node waits for it
        self.state = Consensus(network.edges)
        self.rounds = 0
        self.regroup(network, 1)

    def regroup(self, network: Network, round: int) -> None:
        """Go on from this round, afresh, among the nodes that remain in `network`."""
        self.network = network
        self._scales, self._magnitudes = Scales(network), Magnitudes(network)
        self._stopping = Stopping(network, self._scales, self._magnitudes)
        self._probing = False
        self._next, self._checked = round, round - 1
        self.outcome: Outcome | None = None
        self._steps = self._steer()
        self._advance()

    def follow(self, step: Step) -> None:
        """Take the step that a journal holds. On another machine ours may differ in its last bits,
        and a difference would grow."""
        if step.afresh:
            self.step = self.call = step
            self.state.begin(step)

    def observe(self, target: Floats, source: Floats, *, offered: bool = False) -> None:
        """`offered`: the state has been given the targets' proposals already."""
        step, state = self.step, self.state
        if not offered:
            state.offer(target)
        state.finish(target, source)
        self.rounds, self._next, self._proposals = step.round, step.round + 1, (target, source)
        exact = self.rounds - self.network.noisy_rounds
        last = exact >= self.network.options.max_rounds
        due = step.turns == 1 if step.turns else (exact - 1) % self._check_every == 0
        if exact > 0 and (last or self._probing or due):
            self._magnitudes.watch(state, target, source)
            played, self._checked = self.rounds - self._checked, self.rounds
            plan = None if self._probing else self._stopping.plan(state, target, source, played)
            if plan is not None:
                self.outcome = self._agreed(plan)
            elif last:
                self.outcome = Outcome("not_converged", self._advice())
        if self.outcome is None:
            self._advance()

    def _agreed(self, plan: Floats) -> Outcome:
        try:
            return Outcome("converged", AGREED, finished(self.network, plan))
        except DpotError as error:
            return Outcome.of(error)

    def _advance(self) -> None:
        self.step = step = next(self._steps)
        if step.afresh or not step.turns:
            self.call = step
        self.state.begin(step)

    def _steer(self) -> Iterator[Step]:
        network, scales = self.network, self._scales
        private = scales.declared_width
        exact = all(side.terms.solved_exactly for side in network.sides)
        if network.options.eta is not None or network.noisy_rounds:
            yield from self._as_in_the_paper()
        elif not network.mechanism.protects and network.has_secrets and exact:
            yield from self._probes()
            private = self._magnitudes.typical()
        phase: Phase = "settle" if network.noisy_rounds else "negotiate"
        eta, amount = scales.eta(private), np.zeros(network.edges)
        price = scales.opening_price(0.5 if self._course == 1 else scales.targets_share())
        if self._course > ONE_BY_ONE:
            yield from self._in_batches(phase, eta, amount, price)
        tuner = Tuner(phase, eta, scales.size)
        yield Step(self._next, phase, 0, eta, amount, price)
        while True:
            yield tuner.next(self._next, self.state)

    def _in_batches(
        self, phase: Phase, eta: Floats, amount: Floats, price: Floats
    ) -> Iterator[Step]:
        """Leaps are not sure to converge. If they take too long, slower rounds start over."""
        network = self.network
        batches = Batches(network, eta, self._scales.size, straight=self._straight)
        while batches.rounds < _TRIAL + _TRIAL_PER_NODE * len(network.names):
            left = network.noisy_rounds + network.options.max_rounds + 1 - self._next
            step = Step(
                self._next, phase, 0, eta, amount, price, min(batches.length(), max(left, 1))
            )
            while step.turns:
                yield step
                batches.watch(step, *self._proposals)
                step = step.following()
            eta, amount, price = batches.start(self.state, *self._proposals)

    def _as_in_the_paper(self) -> Iterator[Step]:
        """One η throughout, whoever leaves or joins. These rounds go on, and never start again."""
        step, last = self._opening(), self._whole.noisy_rounds or np.inf
        if self._next > 1:
            step = Step(self._next, "negotiate", 0, step.eta, *self.state.point)
        while step.round <= last:
            yield step
            step = Step(self._next)

    def _opening(self) -> Step:
        network = self._whole
        if network.options.eta is not None:
            return Step(1, eta=np.full(network.edges, float(network.options.eta)))
        # Residuals are mostly noise here, so η stays fixed. Settling fits the values to the
        # proposals, which say the most while a stiff η keeps them off their bounds. A custom
        # utility has no such fit, and needs rounds that converge.
        scales = Scales(network)
        private = scales.declared_width
        fitted = all(utility_of(side.terms.utility).exact for side in network.sides)
        eta = scales.eta(private) * (_STIFFNESS if fitted else 1)
        if private:  # costs that dwarf the values must not dwarf the noise
            eta = np.minimum(eta, _STIFFEST * private / scales.size)
        return Step(1, eta=eta, amount=scales.opening_amount(), price=scales.opening_price())

    def _probes(self) -> Iterator[Step]:
        """Values with no range to trust may be in any unit: lower η until they show.

        Only an exact solver can answer at such an η.
        """
        nothing = np.zeros(self.network.edges)
        self._probing = True
        for price in _PROBE_PRICES:
            yield Step(self._next, eta=price / self._scales.size, amount=nothing, price=nothing)
            if self._magnitudes.typical():
                break
        self._probing = False

    def _advice(self) -> str:
        options = self.network.options
        if self.network.noisy_rounds:
            return f"settling did not converge in {options.max_rounds} rounds; loosen the tolerance"
        fix = "allow more rounds" + ("" if options.eta is None else ", or leave eta out")
        return f"the nodes did not converge in {options.max_rounds} rounds; {fix}"
