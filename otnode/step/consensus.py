"""What both ends of an edge, and the coordinator, work out alike from the numbers as sent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from otnode.model.groups import Floats, Ints
from otnode.model.side import Role

Phase = Literal["negotiate", "settle"]


@dataclass(slots=True)
class Step:
    """How a round starts.

    With `momentum` 0 the round starts where the last one ended, as in the paper. With k > 0 it
    starts from the k-th reflected Halpern iterate since the last such round. `eta`, `amount` (π)
    and `price` (α) have one entry for each edge, and are present only when they are being set.

    With `turns` 0 both ends propose at once, as in the paper. Otherwise targets propose and sources
    answer, and `turns` counts this round and those that follow it with no further call: a *batch*.
    """

    round: int
    phase: Phase = "negotiate"
    momentum: int = 0
    eta: Floats | None = None
    amount: Floats | None = None
    price: Floats | None = None
    turns: int = 0

    @property
    def afresh(self) -> bool:
        """Whether it needs nothing from earlier rounds. A batch's first step never does."""
        return self.eta is not None and self.amount is not None

    @property
    def last(self) -> int:
        """The round that ends its batch."""
        return self.round + max(self.turns - 1, 0)

    def following(self) -> "Step":
        return Step(self.round + 1, self.phase, self.momentum + 1, turns=self.turns - 1)

    def for_edges(self, edges: Ints) -> "Step":
        eta, amount, price = (
            None if array is None else array[edges] for array in (self.eta, self.amount, self.price)
        )
        return Step(self.round, self.phase, self.momentum, eta, amount, price, self.turns)


class Consensus:
    """Call `begin`, then `offer` once the targets have proposed, and `finish` once both have.

    `agreed` is (π, α) as a batch ends, and `anchor` as its momentum began. Twice η times `move[0]`
    is the sum of both ends' marginal utilities, and `move[1]` is η/2 times their disagreement.
    Outside a batch, `point` is (π, α) as a round starts, and `move` leads from there to `agreed`.
    """

    def __init__(self, edges: int) -> None:
        self.point: Floats = np.zeros((2, edges))
        self.agreed: Floats = self.point
        self.anchor: Floats = self.point
        self.move: Floats = np.zeros((2, edges))
        self.eta: Floats = np.ones(edges)
        self._half_eta: Floats = self.eta / 2
        self._batch: _Batch | None = None
        self._turns = 0

    def begin(self, step: Step) -> None:
        self._turns = step.turns
        if step.eta is not None:
            self.eta, self._half_eta = step.eta, step.eta / 2
        if step.amount is not None and step.price is not None:
            self.point = self.anchor = np.array([step.amount, step.price])
            self._batch = _Batch(self.eta, step.amount, step.price) if step.turns else None
        elif step.turns and self._batch is not None:
            self._batch.go_on(step.momentum)
        elif step.momentum == 0:
            self.point = self.anchor = self.agreed
            self._batch = None
        else:
            # In differences, so that a value that has stopped moving stays exactly as it is.
            point = self.agreed - self.anchor
            point += self.move
            point *= step.momentum / (step.momentum + 1)
            point += self.anchor
            self.point, self._batch = point, None

    def pull(self, role: Role) -> Floats:
        """The linear term that π and α add to one end's local step. Do not write to it."""
        if self._batch is not None:
            return self._batch.answer if role == "source" else self._batch.lead
        pull: Floats = self.eta * self.point[0]
        if role == "source":
            pull += self.point[1]
        else:
            pull -= self.point[1]
        return pull

    def offer(self, target: Floats) -> None:
        if self._batch is not None:
            self._batch.offer(target)

    def finish(self, target: Floats, source: Floats) -> None:
        if self._turns > 1 and self._batch is not None:
            self._batch.finish(target, source)
            return
        self.agreed = np.empty_like(self.point)
        amount, price = self.agreed
        np.add(target, source, out=amount)
        amount *= 0.5
        rise = np.subtract(target, source, out=self.move[1])
        if self._batch is None:
            np.subtract(amount, self.point[0], out=self.move[0])
            rise *= self._half_eta
            np.add(self.point[1], rise, out=price)
        else:
            np.multiply(rise, -0.5, out=self.move[0])
            rise *= self._half_eta
            np.add(self.eta * target - self._batch.lead, rise, out=price)

    def restated(self, step: Step) -> Step:
        """A step that asks just what the current one did, and is afresh."""
        amount, price = self.point
        if self._batch is not None:
            amount, price = np.zeros_like(amount), -self._batch.lead
        return Step(step.round, step.phase, 0, self.eta, amount, price, min(step.turns, 1))


class _Batch:
    """Halpern's iteration on the Peaceman-Rachford step. Its whole state is the targets' pull,
    `lead`: each end's pull is the other's, reflected in that end's proposal."""

    def __init__(self, eta: Floats, amount: Floats, price: Floats) -> None:
        self._twice_eta = 2 * eta
        self.lead = self.answer = self._origin = eta * amount - price
        self._drift = np.zeros(len(eta))

    def offer(self, target: Floats) -> None:
        self.answer = self._twice_eta * target
        self.answer -= self.lead

    def finish(self, target: Floats, source: Floats) -> None:
        shift = source - target
        shift *= self._twice_eta
        self._drift += shift

    def go_on(self, momentum: int) -> None:
        self._drift *= momentum / (momentum + 1)
        self.lead = self._origin + self._drift
