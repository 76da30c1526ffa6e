"""Work out from a trace what each node was asked in each round, as any listener could."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coordinator.network.network import Network
from coordinator.record.trace import TRACE_FILE, replayed
from otnode.model.groups import Floats
from otnode.model.side import Side


class Heard(NamedTuple):
    """One side's round, grouped by node: the public part of its local step, and its answer."""

    round: int
    pull: Floats
    eta: Floats
    sent: Floats


def replay(
    folder: Path, network: Network, side: Side, absent: Collection[str] = ()
) -> Iterator[Heard]:
    """The rounds that depend on private values, as far as the trace lets them be rebuilt. An
    attack counts on known bounds, so it is shown only rounds with just these nodes `absent`."""
    order = network.order[side.role]
    for round, eta, pull in replayed(folder / TRACE_FILE, network.edges, absent):
        if round.step.phase == "settle":
            return
        sent = round.source if side.role == "source" else round.target
        yield Heard(round.step.round, pull[side.role][order] + side.public, eta[order], sent[order])


def end_to_end(rounds: Sequence[Heard]) -> tuple[Floats, Floats, Floats]:
    """Pull, η and proposals of several rounds, laid out as `Groups.tiled` expects."""
    return (
        np.concatenate([heard.pull for heard in rounds]),
        np.concatenate([heard.eta for heard in rounds]),
        np.concatenate([heard.sent for heard in rounds]),
    )
