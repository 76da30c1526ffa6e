"""The end of a run: `plan.csv` and `summary.json`."""

import csv
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.names import file_stems, spreadsheet_safe
from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.record.accounting import account
from coordinator.steering.negotiation import Outcome
from otnode.disk.files import reading_json, write_json
from otnode.disk.plans import PLAN_FILE as PLAN_FILE
from otnode.disk.plans import write_plan
from otnode.model.errors import InputError
from otnode.model.groups import Floats

FORMAT = 1
SUMMARY_FILE = "summary.json"
LOGS = "logs"
COORDINATOR_LOG = "coordinator.log"


@dataclass
class Tally:
    """What is counted during a run. `waited_for` is the seconds that others spent on each node.

    `elapsed` is the seconds from the coordinator's start to the outcome. `messages` and `bytes` are
    everyone's, before encryption. `unconfirmed` are the nodes that did not say they have the plan.
    """

    run: str
    rounds: int = 0
    timed_rounds: int = 0
    seconds: float = 0.0
    seeded: bool = False
    spent: dict[str, float | None] = field(default_factory=dict)
    waited_for: dict[str, float] = field(default_factory=dict)
    elapsed: float = 0.0
    messages: int = 0
    bytes: int = 0
    unconfirmed: list[str] = field(default_factory=list)


def summarise(network: Network, outcome: Outcome, tally: Tally) -> dict[str, Any]:
    """A run that ended early is still charged in full, so its ε is the whole run's."""
    rest = outcome.remaining or network
    traffic = {"messages": tally.messages, "bytes": tally.bytes}
    return {
        "format": FORMAT,
        "run": tally.run,
        "date": datetime.now(UTC).date().isoformat(),
        "status": outcome.status,
        "reason": outcome.reason,
        "mechanism": network.mechanism.name,
        "rounds": tally.rounds,
        "noisy_rounds": min(tally.rounds, network.noisy_rounds),
        "seconds_per_round": tally.seconds / tally.timed_rounds if tally.timed_rounds else None,
        "max_violation": None if outcome.plan is None else rest.violation(outcome.plan),
        "unsent": None if outcome.plan is None else unsent(rest, outcome.plan),
        "shortfall": rest.shortfall,
        "absent": list(outcome.absent),
        "unconfirmed": tally.unconfirmed,
        "network": {"seconds": round(tally.elapsed, 6), **traffic},
        **account(network, tally.seeded, tally.spent),
        "waited_for": {name: round(seconds, 6) for name, seconds in tally.waited_for.items()},
    }


def unsent(network: Network, plan: Floats) -> float | None:
    """What the sources that have a maximum could still send. None if none has one."""
    limited = np.isfinite(network.sources.maximum)
    most = network.sources.maximum[limited]
    left = most - network.totals(network.sources, plan)[limited]
    left = left[left > BOUND_TOLERANCE * most]
    return float(f"{left.sum():.12g}") if limited.any() else None


def write_results(
    folder: Path, network: Network, plan: Floats | None, summary: dict[str, Any]
) -> None:
    """The summary comes last: where it says "converged", the plan beside it is whole."""
    if plan is not None:
        sources = (network.source_names[end] for end in network.source.tolist())
        targets = (network.target_names[end] for end in network.target.tolist())
        write_plan(folder / PLAN_FILE, zip(sources, targets, plan.tolist(), strict=True))
    write_json(folder / SUMMARY_FILE, summary)


def read_summary(folder: Path) -> dict[str, Any]:
    with reading_json(folder / SUMMARY_FILE, FORMAT) as summary:
        for key in ("status", "reason", "mechanism", "rounds", "private", "epsilon"):
            if key not in summary:
                raise KeyError(key)
        return summary


def read_plan(folder: Path, network: Network) -> Floats:
    """The plan as it was written. One that has since been sorted or edited is refused."""
    path, amounts = folder / PLAN_FILE, []
    ends = zip(network.source.tolist(), network.target.tolist(), strict=True)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file)
            next(rows, None)
            try:
                for (source, target), row in zip(ends, rows, strict=True):
                    names = network.source_names[source], network.target_names[target]
                    if row[:2] != [spreadsheet_safe(name) for name in names]:
                        raise ValueError
                    amounts.append(float(row[2]))
            except (ValueError, IndexError, csv.Error):
                raise InputError(f"{path}, line {rows.line_num}: not as the run wrote it") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return np.array(amounts)


def log_files(folder: Path, network: Network) -> dict[str, Path]:
    """Where each node's log belongs in a run folder."""
    return {name: folder / LOGS / f"{stem}.log" for name, stem in file_stems(network.names).items()}
