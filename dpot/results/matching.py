"""Whether a scenario is the one that a run was made from, as far as public values can tell."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coordinator.network.network import Network
from dpot.checking import check
from dpot.checking.tables import edge_name
from dpot.model.ordering import in_public_order
from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Settings
from otnode.model.errors import InputError
from otnode.model.side import Side
from otnode.privacy.none import NoPrivacy
from otnode.step.utilities import utility_of

_SHOWN = 8
_KEPT = (
    "source_shape", "target_shape", "unit", "period", "statistic", "records_side", "clamp", "per",
    "rows_per_person", "record_columns",
)  # fmt: skip
"""The settings that say what the private values are."""


def matched(scenario: Scenario, network: Network) -> Scenario:
    """The scenario in the run's order, with its ranges and no mechanism, or else an InputError.

    Flags may have replaced its settings, so it takes the run's. A run keeps nothing of the
    private values, so an edit to one of them cannot be seen.
    """
    scenario = scenario.with_settings(period=network.sources.terms.period)
    found = list(_other_layout(scenario, network))
    if found and network.mechanism.protects:
        scenario, _ = in_public_order(scenario)
        found = list(_other_layout(scenario, network))
    if not found:
        settings = Settings(
            mechanism=NoPrivacy.name,
            source_range=network.sources.terms.value_range,
            target_range=network.targets.terms.value_range,
            levels=network.sources.terms.levels,
            fairness=network.targets.terms.fairness or None,
            shortage=network.options.shortage,
            whole_units=network.options.whole_units,
            packs=network.pack is not None,
            **{name: getattr(scenario.settings, name) for name in _KEPT},
        )
        scenario = replace(scenario, settings=settings, setting_origins={})
        try:
            found = list(_other_numbers(scenario, check(scenario).prepared.network, network))
        except InputError as error:
            found = list(error.problems)
    if found:
        more = [f"and {len(found) - _SHOWN:,} more"] * (len(found) > _SHOWN)
        raise InputError("this is not the scenario of that run:", *found[:_SHOWN], *more)
    return scenario


def _other_layout(scenario: Scenario, network: Network) -> Iterator[str]:
    tables = (scenario.sources, network.source_names), (scenario.targets, network.target_names)
    for nodes, names in tables:
        if len(nodes.names) != len(names):
            yield f"{nodes.origin.file}: {len(nodes.names):,} nodes, and the run had {len(names):,}"
        elif nodes.names != names:
            row = next(row for row, name in enumerate(names) if name != nodes.names[row])
            here, there = quoted(nodes.names[row]), quoted(names[row])
            yield f"{nodes.origin.of(row)}: {here}, where the run had {there}"
    edges = scenario.edges
    if len(edges.source) != network.edges:
        yield f"{edges.origin.file}: {len(edges.source):,} edges, and the run had {network.edges:,}"
    elif (moved := (edges.source != network.source) | (edges.target != network.target)).any():
        row = int(np.argmax(moved))
        yield f"{edges.origin.of(row)}: {edge_name(scenario, row)}, where the run had another edge"


def _other_numbers(scenario: Scenario, ours: Network, run: Network) -> Iterator[str]:
    asked = (replace(network.targets, minimum=network.as_asked) for network in (ours, run))
    yield from _other_declarations(scenario.sources, ours.sources, run.sources)
    yield from _other_declarations(scenario.targets, *asked)
    for table, column, here, there in (
        (scenario.targets, "weight", ours.targets.weight, run.targets.weight),
        (scenario.sources, "pack", ours.pack, run.pack),
        (scenario.edges, "min", ours.limits.minimum, run.limits.minimum),
        (scenario.edges, "max", ours.limits.maximum, run.limits.maximum),
    ):
        filled = [np.nan_to_num(0.0 if cells is None else cells) for cells in (here, there)]
        rows = np.flatnonzero(filled[0] != filled[1])
        yield from at_rows(table.origin, rows, f"its {column} is not the run's")
    yield from at_rows(
        scenario.edges.origin,
        np.flatnonzero(ours.public != run.public),
        lambda row: (
            f"utility less cost is {ours.public[row]:.15g}, and was {run.public[row]:.15g} "
            "in the run"
        ),
    )


def _other_declarations(nodes: Nodes, ours: Side, run: Side) -> Iterator[str]:
    here, there = (utility_of(side.terms.utility).name for side in (ours, run))
    if here != there:
        yield f"the {ours.role}s' utility is {here}, and was {there} in the run"
    for cause, differs in (
        ("its min is not the run's", ours.minimum != run.minimum),
        ("its max is not the run's", ours.maximum != run.maximum),
        ("it has more or fewer private values than in the run", ours.holds != run.holds),
    ):
        for row in np.flatnonzero(differs).tolist():
            yield f"{nodes.origin.of(row)}: {quoted(nodes.names[row])}: {cause}"
