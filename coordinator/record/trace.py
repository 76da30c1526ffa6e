"""The trace: every round's step and proposals, streamed to a journal file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from otnode.disk.files import require_format
from otnode.disk.journal import Journal, records
from otnode.link import wire
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.step.consensus import Step

FORMAT = 1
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


def read_rounds(path: Path) -> Iterator[Round]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    stream = records(path)
    require_format(path, next(stream, None), FORMAT)
    for step, target, source in stream:
        yield Round(wire.unpack_step(step), wire.unpack_floats(target), wire.unpack_floats(source))


class TraceWriter:
    """Keeps round 1, every `every`-th round after it, and the last."""

    def __init__(self, folder: Path, every: int) -> None:
        header = {"format": FORMAT, "every": every}
        self._journal, self._every = Journal(folder / TRACE_FILE, header, durable=False), every
        self._skipped: Round | None = None

    def add(self, round: Round) -> None:
        self._skipped = round if (round.step.round - 1) % self._every else None
        if self._skipped is None:
            self._journal.append(round.packed())

    def close(self) -> None:
        try:
            if self._skipped is not None:
                self._journal.append(self._skipped.packed())
        finally:
            self._skipped = None
            self._journal.close()
