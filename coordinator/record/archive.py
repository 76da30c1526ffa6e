"""The coordinator's files during a run: the trace, and a journal from which it can start again."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from coordinator.network.description import fingerprint, write_network
from coordinator.network.network import Network
from coordinator.record import trace
from coordinator.record.results import SUMMARY_FILE, Tally, summarise, write_results
from coordinator.record.trace import Regrouping, Round, TraceWriter
from coordinator.steering.negotiation import COURSE, ONE_BY_ONE, Outcome
from otnode.disk.files import require_format
from otnode.disk.journal import Journal, records
from otnode.model.errors import InputError
from otnode.step.consensus import Consensus

STATE = "state"
_JOURNAL = "coordinator"
Fact = Literal["begun", "seeded", "released"]
"""The last says that a node of release 0.1.0 takes part."""


def new_run_id() -> str:
    return secrets.token_hex(8)


def unfinished(folder: Path) -> dict[str, Any] | None:
    """The journal's header, if the folder holds a run that can be resumed."""
    path = folder / STATE / _JOURNAL
    if not path.is_file():
        return None
    header: dict[str, Any] = next(records(path), {})
    require_format(path, header, trace.FORMAT)
    if header.setdefault("course", 1) not in range(1, COURSE + 1):
        raise InputError(f"{folder} holds a run that a later release of dpot began")
    return header


class Archive:
    """Starts a run in `folder`, or takes up the unfinished one there."""

    def __init__(self, folder: Path, network: Network, *, durable: bool) -> None:
        self._folder, self._network = folder, network
        self._path, header = folder / STATE / _JOURNAL, unfinished(folder)
        if header is None and (folder / SUMMARY_FILE).exists():
            raise InputError(f"{folder} holds a finished run")
        if header is not None and header["network"] != fingerprint(network):
            raise InputError(f"{folder} holds a run of another network, or with other settings")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self.run: str = new_run_id() if header is None else header["run"]
        self._course: int = COURSE if header is None else header["course"]
        fresh = {
            "format": trace.FORMAT,
            "run": self.run,
            "network": fingerprint(network),
            "course": self._course,
        }
        write_network(folder, network)
        self._journal = Journal(self._path, None if header else fresh, durable=durable)
        (folder / SUMMARY_FILE).unlink(missing_ok=True)
        self._trace = TraceWriter(folder, network.options.trace_every)

    @property
    def course(self) -> int:
        return min(self._course, ONE_BY_ONE) if self.noted("released") else self._course

    def recall(self) -> Iterator[Round | Regrouping]:
        """The run so far. The trace is written again from it."""
        for entry in trace.read_entries(self._path):
            self._trace.add(entry)
            yield entry

    def regroup(self, absent: tuple[str, ...], round: int) -> Regrouping:
        regrouping = Regrouping(absent, round)
        self._journal.append(regrouping._asdict())
        self._trace.add(regrouping)
        return regrouping

    def end_at(self, state: Consensus) -> None:
        self._trace.end_at(state)

    def add(self, round: Round) -> None:
        self._journal.append(round.packed())
        self._trace.add(round)

    def note(self, fact: Fact) -> None:
        """Kept on disk, for a coordinator that is restarted."""
        self._path.with_name(fact).touch()

    def noted(self, fact: Fact) -> bool:
        return self._path.with_name(fact).exists()

    def finish(self, outcome: Outcome, tally: Tally) -> None:
        self.close()
        summary = summarise(self._network, outcome, tally)
        write_results(self._folder, self._network, outcome.plan, summary)

    def close(self) -> None:
        self._journal.close()
        with suppress(OSError):
            self._trace.close()

    def retire(self) -> None:
        """The run is over for good, and the nodes know."""
        self._path.unlink()
        shutil.rmtree(self._path.parent, ignore_errors=True)
