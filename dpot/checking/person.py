"""Whether the unit of privacy, the period and the records agree with the other settings.

Only settings, public columns and headings are read here, never a record.
"""

from collections.abc import Iterator, Set

import numpy as np

from dpot.checking.settings import at_setting
from dpot.model import limits
from dpot.model.periods import readings
from dpot.model.problems import at_nodes
from dpot.model.records import Unseen
from dpot.model.scenario import Nodes, Scenario
from otnode.model.errors import InputError
from otnode.model.groups import Flags, Floats
from otnode.model.side import ROLES
from otnode.privacy.mechanisms import MECHANISMS, mechanism_of

_OF_RECORDS = (
    "records_side",
    "clamp",
    "per",
    "rows_per_person",
    "memory",
    "explore",
    "record_columns",
)
_OF_PERSONS = ("sensitivity", "nodes_per_person", "periods_per_person", "memory", "explore")


def person_problems(scenario: Scenario, faulty: Set[str]) -> Iterator[str]:
    settings = scenario.settings
    if "period" not in faulty and len(dates := readings(settings.period)) > 1:
        cause = f"the period could be {dates[0]} or {dates[1]}: write it in that way"
        yield at_setting(scenario, "period", cause)
    if faulty & {"mechanism", "unit", "sensitivity", "statistic", *_OF_RECORDS}:
        return
    if settings.statistic is not None:
        yield from _records(scenario)
    elif given := [name for name in _OF_RECORDS if getattr(settings, name) is not None]:
        yield at_setting(scenario, given[0], f"{given[0]} needs records, and a statistic of them")
    if settings.levels is not None and (settings.unit == "person" or settings.statistic):
        cause = 'levels cannot go with unit = "person" or with records: remove it'
        yield at_setting(scenario, "levels", cause)
    if settings.unit == "person":
        yield from _person(scenario)


def person_warnings(scenario: Scenario) -> Iterator[str]:
    settings = scenario.settings
    if settings.unit != "person":
        for name in _OF_PERSONS:
            if getattr(settings, name):
                cause = f'{name} has no effect without unit = "person": ε is for a whole value'
                yield at_setting(scenario, name, cause)
        for nodes in (scenario.sources, scenario.targets):
            if nodes.sensitivity is not None:
                yield f'{nodes.origin.file}: sensitivity has no effect without unit = "person"'
    elif settings.sensitivity and not any(scenario.holders(role).any() for role in ROLES):
        yield at_setting(scenario, "sensitivity", "sensitivity has no effect: no table has values")
    if scenario.records is not None and settings.statistic is None and settings.unit == "person":
        yield f"{scenario.records.label} is not used: there is no [records] table in the settings"
    columns = scenario.recorded(settings.recorded_side)
    seen = scenario.records is not None and not isinstance(scenario.records, Unseen)
    if scenario.records and seen and "period" in columns and settings.period is None:
        yield (
            f"{scenario.records.label} has a period column, but no period is given, so all its "
            "rows count as one period. Give --period to plan one of them"
        )
    if settings.unit == "person" and settings.periods_per_person and not _dated(scenario):
        yield at_setting(
            scenario,
            "periods_per_person",
            "periods_per_person holds only for private data with a period column, in a run that "
            "has a period. Any other adds its ε",
        )


def _dated(scenario: Scenario) -> bool:
    tables = scenario.sources, scenario.targets, scenario.edges
    return scenario.settings.period is not None and (
        "period" in scenario.recorded(scenario.settings.recorded_side)
        or any(table.dated is not None and table.dated.any() for table in tables)
    )


def _person(scenario: Scenario) -> Iterator[str]:
    settings = scenario.settings
    mechanism = mechanism_of(settings.chosen_mechanism)
    # As with any other level, only a flag that says so may turn the noise off.
    if (
        not mechanism.protects
        and settings.mechanism
        and "mechanism" not in scenario.setting_origins
    ):
        return
    if "person" not in mechanism.units:
        able = " or ".join(f'"{one.name}"' for one in MECHANISMS.values() if "person" in one.units)
        yield at_setting(scenario, "unit", f'unit = "person" needs mechanism = {able}')
    typed = {role: scenario.holders(role) for role in ROLES}
    if scenario.records and settings.statistic is None and not any(map(np.any, typed.values())):
        cause = f"to plan from {scenario.records.label}, add a [records] table to the settings"
        yield at_setting(scenario, "unit", cause)
    for role, held in typed.items():
        if settings.statistic is not None and role == settings.recorded_side:
            continue
        nodes = scenario.columns(role)[0]
        own = _column(nodes, nodes.sensitivity)
        yield from at_nodes(
            nodes, held & ~np.isnan(own) & ~_usable(own), "sensitivity must be a number above 0"
        )
        yield from at_nodes(
            nodes,
            held & np.isnan(own) & (settings.sensitivity is None),
            'unit = "person" needs a sensitivity for its values: the most that one person moves '
            "them. Give it under [privacy] or in a column, or use [records]",
        )


def _records(scenario: Scenario) -> Iterator[str]:
    settings, role = scenario.settings, scenario.settings.recorded_side
    nodes, ends, _ = scenario.columns(role)
    if scenario.records is None:
        yield at_setting(scenario, "statistic", "[records] needs a table named records")
        return
    try:
        scenario.recorded(role)
    except InputError as error:
        yield from error.problems
    if settings.statistic != "count" and settings.clamp is None:
        cause = f"a {settings.statistic} needs clamp = [low, high]: public bounds on a row's value"
        yield at_setting(scenario, "statistic", cause)
    if settings.statistic == "count" and settings.clamp is not None:
        yield at_setting(scenario, "clamp", 'clamp is for statistic = "sum" or "mean", not a count')
    yield from at_nodes(
        nodes, scenario.holders(role), "its values come from the records: clear its utility"
    )
    if settings.per is None:
        return
    if settings.statistic == "mean":
        yield at_setting(scenario, "per", "per is for a count or a sum: a mean is already per row")
    linked = np.bincount(ends, minlength=len(nodes.names)) > 0
    bad = linked & ~_usable(_column(nodes, nodes.population))
    yield from at_nodes(nodes, bad, "per needs a population for it, above 0")


def _column(nodes: Nodes, cells: Floats | None) -> Floats:
    return np.full(len(nodes.names), np.nan) if cells is None else cells


def _usable(cells: Floats) -> Flags:
    return (cells >= limits.SMALLEST) & (cells <= limits.LARGEST)
