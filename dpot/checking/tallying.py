"""Turn a table of records into a side's private values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpot.model.records import Place, Query, Records
from dpot.model.settings import Settings
from dpot.model.terms import statistic_of
from otnode.model.errors import InputError
from otnode.model.side import ROLES, Holds, Person, Side
from otnode.privacy.person import statistics
from otnode.privacy.private import PrivateValues


def tallied(
    records: Records,
    settings: Settings,
    side: Side,
    edges: Sequence[tuple[str, str]],
    *,
    own: bool = False,
) -> tuple[PrivateValues, list[str]]:
    """The values, and the notes that only their owner may see.

    `edges` has the names as typed of each edge's node and neighbour. They are the public list of
    places: no row adds to it. `own` says that the table belongs to the side's one node.
    """
    headings, by_edge = settings.record_columns or {}, bool((side.holds == Holds.EDGE).any())
    columns = records.columns(headings)
    statistic = side.terms.statistic or statistic_of(settings, enforced="person" in columns)
    needed: set[str] = {role for role in ROLES if (not own if role == side.role else by_edge)}
    needed |= {"value"} if statistic.kind != "count" else set()
    needed |= {"person"} if statistic.enforced else set()
    if missing := sorted(needed - columns):
        raise InputError(
            f"{records.label}: there is no {missing[0]} column. If it has another heading, give "
            f'columns = {{ {missing[0]} = "HEADING" }} under [records]'
        )
    places: list[Place] = [(name, other if by_edge else None) for name, other in edges]
    period, name = side.terms.period, places[0][0] if own and places else None
    query = Query(
        side.role,
        replace(statistic, memory=0, explore=0),
        period,
        frozenset(places),
        name,
        settings.nodes_per_person or 1,
    )
    sums, notes = records.tally(headings, query)
    tallies = [statistics.tally(statistic, *sums.get(place, (0, 0))) for place in places]
    counted = replace(side, terms=replace(side.terms, person=Person(statistic=statistic)))
    values = statistics.exact_values(counted, PrivateValues(np.zeros(len(places)), tallies))
    dated = np.full(len(places), period is not None and "period" in columns)
    return PrivateValues(values, tallies if side.terms.person else (), dated), notes
