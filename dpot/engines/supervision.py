"""Watch a coordinator and its nodes, wherever they run, until the run is over."""

import json
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from coordinator.network.description import write_network
from coordinator.network.network import Network
from coordinator.record.archive import STATE, Archive
from coordinator.record.results import (
    COORDINATOR_LOG,
    LOGS,
    SUMMARY_FILE,
    Tally,
    read_summary,
    summarise,
)
from coordinator.record.trace import Round, rounds_in
from coordinator.steering.negotiation import Outcome
from dpot.engines.children import CoordinatorProcess
from dpot.engines.options import RunOptions
from otnode.disk.files import write_json
from otnode.disk.journal import records_from
from otnode.model.errors import DpotError, InputError, RunError

_POLL = 0.05
_WORD_ON_ITS_WAY = 2.0
"""A node that fails tells the coordinator itself if it can, and that gives the better record."""


def supervise(
    folder: Path,
    out: Path,
    network: Network,
    options: RunOptions,
    failure: Callable[[], DpotError | None],
    begin: Callable[[], None] = lambda: None,
) -> None:
    """Runs the coordinator of `folder`, and leaves a summary in `out` however the run ends.

    `failure` is asked regularly whether a node has failed or been lost for good. `begin` starts
    the nodes. They wait for the coordinator, which would otherwise have to start amid their calls.
    """
    error, deadline, log = None, float("inf"), out / LOGS / COORDINATOR_LOG
    earlier = _size(log)
    with (
        _following(out, network, options.on_round) as catch_up,
        closing(CoordinatorProcess(folder, out)) as coordinator,
    ):
        while (ended := coordinator.ended()) is None and _size(log) == earlier:
            time.sleep(_POLL / 10)
        if ended is None:
            begin()
        while not ended and (ended := coordinator.ended()) is None and time.monotonic() < deadline:
            if error is None and (error := failure()) is not None:
                deadline = time.monotonic() + _WORD_ON_ITS_WAY
            options.progress(_latest_round(log))
            catch_up()
            time.sleep(_POLL)
    summary = read_summary(out) if (out / SUMMARY_FILE).exists() else None
    if summary is not None and summary["status"] != "interrupted":
        return
    if ended is not None:
        error = (InputError if ended.exit_status == 2 else RunError)(ended.reason)
    status = "refused" if isinstance(error, InputError) else "failed"
    if summary is None:
        write_network(out, network)
        summary = summarise(
            network, Outcome("failed", ""), Tally("", seeded=options.seed is not None)
        )
    write_json(out / SUMMARY_FILE, summary | {"status": status, "reason": str(error)})


@contextmanager
def _following(
    out: Path, network: Network, on_round: Callable[[Round], None] | None
) -> Iterator[Callable[[], None]]:
    """Gives a function that shows `on_round` the rounds since it was last called.

    They are read from the coordinator's journal, which is never thinned and outlasts a kill, so a
    slow script holds nobody up. It is opened first, since a short run soon deletes it.
    """
    if on_round is None:
        yield lambda: None
        return
    Archive(out, network, durable=False).close()
    with (out / STATE / "coordinator").open("rb") as journal:
        deque(records_from(journal), 0)  # its header, and the rounds before a resumption

        def catch_up() -> None:
            for round in rounds_in(records_from(journal)):
                on_round(round)

        yield catch_up
        catch_up()


def _size(log: Path) -> int:
    return log.stat().st_size if log.exists() else 0


def _latest_round(log: Path) -> int:
    try:
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 1024))
            return int(json.loads(file.read().splitlines()[-1]).get("round", 0))
    except (OSError, ValueError, IndexError, AttributeError):
        return 0
