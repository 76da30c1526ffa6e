"""The paper's eavesdropper: estimate private values from the trace and public values alone."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from coordinator.network.network import Network
from dpot.audit.beliefs import Beliefs
from dpot.audit.deduction import Deduction
from dpot.audit.likelihood import Likelihood
from dpot.audit.replay import replay
from otnode.model.groups import Ints
from otnode.model.side import Holds, Side


@dataclass(frozen=True)
class Estimates:
    """`beliefs` have one entry for each edge of `side`, and `rounds` counts the rounds heard."""

    side: Side
    beliefs: Beliefs
    rounds: int

    @property
    def parameters(self) -> Ints:
        """One edge for each private value."""
        side, groups = self.side, self.side.groups
        first = (groups.positions() == 0) & groups.spread(side.has_secret)
        return np.flatnonzero(first | groups.spread(side.holds == Holds.EDGE))


def eavesdrop(
    folder: Path, network: Network, side: Side, absent: Collection[str] = ()
) -> Estimates:
    """`side` must hold private values, under a linear or a log utility. It hears the rounds
    from which just these nodes were `absent`, so `side` must have the bounds that held then."""
    linked, value_range = side.linked(), side.terms.value_range
    noisy = network.mechanism.noisy
    attack = Likelihood(linked, value_range) if noisy and value_range else Deduction(linked)
    rounds = 0
    for heard in replay(folder, network, side, absent):
        attack.observe(heard)
        rounds += 1
    return Estimates(side, attack.beliefs(), rounds)
