"""Work out from a trace what each node was asked in each round, as any listener could."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coordinator.network.network import Network
from coordinator.record.trace import TRACE_FILE, read_rounds
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Side
from otnode.step.consensus import Consensus


class Heard(NamedTuple):
    """One side's round, grouped by node: the public part of its local step, and its answer."""

    round: int
    pull: Floats
    eta: Floats
    sent: Floats


def replay(folder: Path, network: Network, side: Side) -> Iterator[Heard]:
    """The rounds that depend on private values, as far as the trace lets them be rebuilt.

    A price is a sum over all earlier rounds, so a gap in a thinned trace hides every later round
    until one sets η, π and α afresh.
    """
    path, order = folder / TRACE_FILE, network.order[side.role]
    state, last = Consensus(network.edges), 0
    for round in read_rounds(path):
        step = round.step
        if step.phase == "settle":
            return
        if len(round.target) != network.edges:
            raise InputError(f"{path}: this is the trace of another network")
        if step.round != last + 1 and (step.eta is None or step.amount is None):
            continue
        state.begin(step)
        sent = round.source if side.role == "source" else round.target
        pull = state.pull(side.role)[order] + side.public
        yield Heard(step.round, pull, state.eta[order], sent[order])
        state.finish(round.target, round.source)
        last = step.round


def end_to_end(rounds: Sequence[Heard]) -> tuple[Floats, Floats, Floats]:
    """Pull, η and proposals of several rounds, laid out as `Groups.tiled` expects."""
    return (
        np.concatenate([heard.pull for heard in rounds]),
        np.concatenate([heard.eta for heard in rounds]),
        np.concatenate([heard.sent for heard in rounds]),
    )
