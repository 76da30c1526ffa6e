"""Who held up whom, and when, from the coordinator's log."""

from dataclasses import dataclass
from typing import NamedTuple

from dpot.report.study.facts import Facts, coordinator_log

HAPPENINGS = {
    "absent": "left out",
    "returned": "taken in",
    "restarted": "restarted",
    "late": "came too late",
}


class Hold(NamedTuple):
    """Neighbours waited for `node` for `seconds`, in the rounds that ended at `end`."""

    node: str
    end: float
    seconds: float


class Happening(NamedTuple):
    node: str
    at: float
    what: str


@dataclass(frozen=True)
class Delays:
    """Times are seconds since the coordinator began, less any time for which it was down."""

    holds: list[Hold]
    happenings: list[Happening]
    seconds: float


def delays_of(facts: Facts) -> Delays:
    holds, happenings, before, now = [], [], 0.0, 0.0
    for entry in coordinator_log(facts.folder) if facts.timed else ():
        if entry["event"] == "start":  # a restarted coordinator counts from 0 again
            before = now
        now = max(now, before + float(entry.get("elapsed", 0)))
        if entry["event"] == "round" and entry.get("slowest") and entry.get("held"):
            holds.append(Hold(str(entry["slowest"]), now, min(float(entry["held"]), now)))
        elif entry["event"] == "waiting":
            waited = min(float(entry["seconds"]), now)
            holds += [Hold(str(node), now, waited) for node in entry["nodes"]]
        elif entry["event"] in HAPPENINGS:
            happenings.append(Happening(str(entry["node"]), now, HAPPENINGS[entry["event"]]))
    return Delays(holds, happenings, now)


def spans(holds: list[Hold], gap: float = 0.0) -> list[tuple[float, float]]:
    """Each stretch's start and length. Holds that overlap, or lie within `gap`, are one."""
    merged: list[list[float]] = []
    for start, end in sorted((hold.end - hold.seconds, hold.end) for hold in holds):
        if merged and start <= merged[-1][1] + gap:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return [(start, end - start) for start, end in merged]
