"""The trace: every round's step and proposals, streamed to a journal file."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from otnode.disk.files import require_format
from otnode.disk.journal import Journal, records
from otnode.link import wire
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import ROLES, Role
from otnode.step.consensus import Consensus, Step

FORMAT = 2
"""Format 1 has no batches."""
TRACE_FILE = "trace.bin"


@dataclass(frozen=True)
class Round:
    """What the targets and the sources proposed in one round, in the order of the edges."""

    step: Step
    target: Floats
    source: Floats

    def packed(self) -> tuple[object, ...]:
        return (
            wire.pack_step(self.step),
            wire.pack_floats(self.target),
            wire.pack_floats(self.source),
        )

    @staticmethod
    def unpacked(record: tuple[Any, ...]) -> "Round":
        step, target, source = record
        return Round(wire.unpack_step(step), wire.unpack_floats(target), wire.unpack_floats(source))

    @property
    def disagreement(self) -> float:
        """How far the two ends are apart, as a share of what they propose."""
        size = np.maximum(np.abs(self.target), np.abs(self.source)).sum()
        return float(np.abs(self.target - self.source).sum() / (size or 1))


class Regrouping(NamedTuple):
    """From this round on, the run is without these nodes. Its record is a map."""

    absent: tuple[str, ...]
    round: int


def read_rounds(path: Path) -> Iterator[Round]:
    return (entry for entry in read_entries(path) if isinstance(entry, Round))


def read_entries(path: Path) -> Iterator[Round | Regrouping]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    stream = records(path)
    require_format(path, next(stream, None), FORMAT)
    for record in stream:
        yield Regrouping(**record) if isinstance(record, dict) else Round.unpacked(record)


def rounds_in(stream: Iterable[Any]) -> Iterator[Round]:
    """The rounds among the records of a trace, or of the coordinator's journal."""
    return (Round.unpacked(record) for record in stream if type(record) is tuple)


class Asked(NamedTuple):
    """A round, with the η and the pulls that it answered, in the order of the edges."""

    round: Round
    eta: Floats
    pull: dict[Role, Floats]


def replayed(path: Path, edges: int, absent: Collection[str] | None = None) -> Iterator[Asked]:
    """The rounds of a trace, as far as they can be rebuilt.

    A price is a sum over all earlier rounds, so a gap in a thinned trace hides every later round
    until one sets η, π and α afresh. Given `absent`, only the rounds from which just those nodes
    were absent are shown: the others had other bounds.
    """
    state, last, hidden = Consensus(edges), 0, bool(absent)
    for round in read_entries(path):
        if isinstance(round, Regrouping):
            hidden = absent is not None and set(absent) != set(round.absent)
            continue
        step = round.step
        if len(round.target) != edges:
            raise InputError(f"{path}: this is the trace of another network")
        if step.round == last + 1 or step.afresh:
            state.begin(step)
            state.offer(round.target)
            state.finish(round.target, round.source)
            last = step.round
            if not hidden:
                yield Asked(round, state.eta, {role: state.pull(role) for role in ROLES})


def final_round(folder: Path, edges: int, rounds: int) -> Asked | None:
    """The last of a run's `rounds`, unless the trace is too thin to give it."""
    last = deque(replayed(folder / TRACE_FILE, edges), maxlen=1)
    return last[0] if last and last[0].round.step.round == rounds else None


class TraceWriter:
    """Keeps round 1, every `every`-th round after it, and the last."""

    def __init__(self, folder: Path, every: int) -> None:
        header = {"format": FORMAT, "every": every}
        self._journal, self._every = Journal(folder / TRACE_FILE, header, durable=False), every
        self._latest: Round | None = None

    def add(self, entry: Round | Regrouping) -> None:
        if self._latest is not None and (self._latest.step.round - 1) % self._every == 0:
            self._journal.append(self._latest.packed())
        self._latest = None
        if isinstance(entry, Regrouping):
            self._journal.append(entry._asdict())
        elif self._every == 1:
            self._journal.append(entry.packed())
        else:
            self._latest = entry

    def end_at(self, state: Consensus) -> None:
        """The latest round was the last. A thinned trace keeps it in a form that stands alone."""
        if self._latest is not None:
            self._latest = replace(self._latest, step=state.restated(self._latest.step))

    def close(self) -> None:
        try:
            if self._latest is not None:
                self._journal.append(self._latest.packed())
        finally:
            self._latest = None
            self._journal.close()
