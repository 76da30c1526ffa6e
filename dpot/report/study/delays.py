"""Who held up whom, and when, from the coordinator's log."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from dpot.report.study.facts import Facts, coordinator_log

HAPPENINGS = {
    "absent": "left out",
    "returned": "taken in",
    "restarted": "restarted",
    "late": "came too late",
}


Hold = tuple[float, float]
"""When a wait began, and when it ended."""


class Happening(NamedTuple):
    node: str
    at: float
    what: str


@dataclass(frozen=True)
class Delays:
    """Times are seconds since the coordinator began, less any time for which it was down."""

    holds: dict[str, list[Hold]]
    happenings: list[Happening]
    seconds: float

    def held(self, node: str) -> float:
        """For how long a node kept the run waiting."""
        return sum(end - start for start, end in merged(self.holds.get(node, [])))


def delays_of(facts: Facts) -> Delays:
    holds: dict[str, list[Hold]] = defaultdict(list)
    awaited: dict[str, float] = {}
    happenings, before, now = [], 0.0, 0.0
    for entry in coordinator_log(facts.folder) if facts.timed else ():
        event = entry["event"]
        if event == "start":  # a restarted coordinator counts from 0 again
            before = now
        now = max(now, before + float(entry.get("elapsed", 0)))
        if event == "round":
            awaited = {}
            if entry.get("slowest"):
                holds[entry["slowest"]].append((max(now - entry["held"], 0.0), now))
        elif event == "waiting":
            awaited = dict.fromkeys(entry["nodes"], max(now - entry.get("seconds", 0), 0.0))
            for node, since in awaited.items():
                holds[node].append((since, now))
        elif event in HAPPENINGS:
            happenings.append(Happening(node := entry["node"], now, HAPPENINGS[event]))
            if node in awaited:
                holds[node].append((awaited.pop(node), now))
    return Delays(dict(holds), happenings, now)


def merged(holds: list[Hold], gap: float = 0.0) -> list[Hold]:
    """Waits that overlap, or lie within `gap` of each other, become one."""
    found: list[Hold] = []
    for start, end in sorted(holds):
        if found and start <= found[-1][1] + gap:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found
