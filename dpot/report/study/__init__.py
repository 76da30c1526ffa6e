"""All that a page is about, worked out once."""

from dataclasses import dataclass
from pathlib import Path

from dpot.model.scenario import Scenario
from dpot.report.study.changes import Changes, changes_since
from dpot.report.study.delays import Delays, delays_of
from dpot.report.study.facts import Facts, gather
from dpot.report.study.luck import Luck, UnknownLuckError, luck_of


@dataclass(frozen=True)
class Subject:
    """`why_no_luck` is empty unless noise went into the plan and `luck` is still None."""

    facts: Facts
    luck: Luck | None
    why_no_luck: str
    changes: Changes | None
    delays: Delays


def subject_of(run: Path, scenario: Scenario | None, since: Path | None) -> Subject:
    facts, luck, why = gather(run, scenario), None, ""
    changes = None if since is None else changes_since(gather(since), facts)
    if facts.noised and facts.plan is not None:
        try:
            luck = luck_of(facts, facts.plan)
        except UnknownLuckError as error:
            why = str(error)
    return Subject(facts, luck, why, changes, delays_of(facts))
