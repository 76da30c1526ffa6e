"""Pick one period's rows from a table that holds many."""

from collections.abc import Sequence

from coordinator.network.names import listed
from dpot.model.periods import readings
from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Origin
from dpot.reading.files.grid import Broken
from otnode.model.errors import InputError


def rows_in(
    period: str, labels: Sequence[str], origin: Origin, private: bool, order: str | None
) -> list[int]:
    """The rows that are labelled with the period, and those with no label. If the table is
    `private` no label is quoted, as a value can slip into the wrong column."""
    if broken := [row for row, label in enumerate(labels) if isinstance(label, Broken)]:
        raise InputError(*at_rows(origin, broken, lambda row: f"the period {labels[row]}"))
    wanted = readings(period)
    if len(wanted) > 1:
        raise InputError(f"the period {quoted(period)} could be {' or '.join(wanted)}. Give one")
    meant = {label: readings(label, order) for label in dict.fromkeys(labels)}
    kept = {label for label, days in meant.items() if not days or days == wanted}
    if doubtful := {label for label, days in meant.items() if {*wanted} < {*days}}:
        raise InputError(
            *at_rows(
                origin,
                [row for row, label in enumerate(labels) if label in doubtful],
                lambda row: (
                    f"the period {quoted(labels[row])} could be {' or '.join(meant[labels[row]])}. "
                    'Write dates with the year first, or give dates = "day first" under [files]'
                ),
            )
        )
    if wanted not in meant.values() and (others := [one for one in meant if meant[one]]):
        shown = [one for one in others if not private or meant[one][0].count("-") == 2]
        has = f". It has {listed([*map(quoted, shown)], most=4)}" if shown else ""
        raise InputError(f"{origin.file}: no row has the period {quoted(period)}{has}")
    return [row for row, label in enumerate(labels) if label in kept]
