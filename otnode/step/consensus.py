"""What both ends of an edge, and the coordinator, work out alike from the numbers as sent."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from otnode.model.groups import Floats, Ints
from otnode.model.side import Role

Phase = Literal["negotiate", "settle"]


@dataclass(slots=True)
class Step:
    """The coordinator's call to start a round.

    With `momentum` 0 the round starts where the last one ended, as in the paper. With k > 0 it
    starts from the k-th reflected Halpern iterate since the last such round. `eta`, `amount` (π)
    and `price` (α) have one entry for each edge, and are present only when they are being set.
    """

    round: int
    phase: Phase = "negotiate"
    momentum: int = 0
    eta: Floats | None = None
    amount: Floats | None = None
    price: Floats | None = None

    def for_edges(self, edges: Ints) -> "Step":
        arrays = (self.eta, self.amount, self.price)
        return Step(
            self.round,
            self.phase,
            self.momentum,
            *(None if array is None else array[edges] for array in arrays),
        )


class Consensus:
    """`point` is (π, α) as a round starts, and `agreed` is (π, α) once its proposals are in.
    `move` is their difference."""

    def __init__(self, edges: int) -> None:
        self.point: Floats = np.zeros((2, edges))
        self.agreed: Floats = self.point
        self.anchor: Floats = self.point
        self.move: Floats = np.zeros((2, edges))
        self.eta: Floats = np.ones(edges)
        self._half_eta: Floats = self.eta / 2

    def begin(self, step: Step) -> None:
        if step.eta is not None:
            self.eta, self._half_eta = step.eta, step.eta / 2
        if step.amount is not None and step.price is not None:
            self.point = self.anchor = np.stack([step.amount, step.price])
        elif step.momentum == 0:
            self.point = self.anchor = self.agreed
        else:
            # In differences, so that a value that has stopped moving stays exactly as it is.
            point = self.agreed - self.anchor
            point += self.move
            point *= step.momentum / (step.momentum + 1)
            point += self.anchor
            self.point = point

    def pull(self, role: Role) -> Floats:
        """The linear term that π and α add to one end's local step."""
        pull: Floats = self.eta * self.point[0]
        if role == "source":
            pull += self.point[1]
        else:
            pull -= self.point[1]
        return pull

    def finish(self, target: Floats, source: Floats) -> None:
        self.agreed = np.empty_like(self.point)
        amount, price = self.agreed
        np.add(target, source, out=amount)
        amount *= 0.5
        np.subtract(amount, self.point[0], out=self.move[0])
        rise = np.subtract(target, source, out=self.move[1])
        rise *= self._half_eta
        np.add(self.point[1], rise, out=price)
