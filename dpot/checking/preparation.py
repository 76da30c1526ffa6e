"""Split a scenario into the public network and each side's private values."""

import math
from dataclasses import dataclass, replace

import numpy as np

from coordinator.network.network import Display, Network, Options, grouping, unique_names
from coordinator.network.shortage import shared
from dpot.checking.tallying import tallied
from dpot.model.limits import NO_LIMIT, SMALLEST
from dpot.model.ordering import Order, in_public_order
from dpot.model.records import Records
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Beta, Settings
from dpot.model.terms import terms_of
from otnode.model.groups import Floats, Ints
from otnode.model.side import Holds, Role, Routes, Side, Terms
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import PrivateValues


@dataclass(frozen=True)
class Prepared:
    """`scenario` is in the network's order, and `typed` as it was given. `order` leads from one
    to the other, and is private. It is None where they are the same by design."""

    network: Network
    private: dict[Role, PrivateValues]
    scenario: Scenario
    typed: Scenario
    order: Order | None
    notes: tuple[str, ...] = ()
    """What the owner of the records, and nobody else, must be told about them."""


def prepare(typed: Scenario, *, as_typed: bool = False) -> Prepared:
    """The scenario must be free of problems: see `dpot.checking`.

    A private run does not keep the order of its rows, unless that is public already (`as_typed`).
    """
    scenario, order = typed, None
    if mechanism_of(typed.settings.chosen_mechanism).protects and not as_typed:
        scenario, order = in_public_order(typed)
    settings, edges = scenario.settings, scenario.edges
    names = unique_names(scenario.sources.names, scenario.targets.names)
    sources, source_values, notes = _side(scenario, "source", names[0])
    targets, target_values, more_notes = _side(scenario, "target", names[1])
    defaults = Options()
    cap = None if sources.terms.noisy_rounds else settings.rounds
    options = Options(
        max_rounds=cap or defaults.max_rounds,
        eta=settings.eta,
        tolerance=settings.tolerance or defaults.tolerance,
        whole_units=settings.whole_units,
        trace_every=settings.trace_every or defaults.trace_every,
        timeout=settings.timeout or defaults.timeout,
        shortage=settings.shortage or defaults.shortage,
        absent=settings.absent or defaults.absent,
    )
    network = Network(
        sources,
        targets,
        scenario.sources.names,
        scenario.targets.names,
        edges.source,
        edges.target,
        options,
        pack=_packs(scenario),
        display=_display(scenario),
    )
    return Prepared(
        shared(network),
        {"source": source_values, "target": target_values},
        scenario,
        typed,
        order,
        (*notes, *more_notes),
    )


def _side(
    scenario: Scenario, role: Role, names: tuple[str, ...]
) -> tuple[Side, PrivateValues, list[str]]:
    nodes, ends, per_edge = scenario.columns(role)
    terms, order = terms_of(scenario, role), grouping(ends)
    holds = np.where(np.isnan(nodes.utility), Holds.NOTHING, Holds.NODE).astype(np.int64)
    holds[ends[~np.isnan(per_edge)]] = Holds.EDGE
    if recorded := scenario.recorded(role):  # a node with no rows holds a value too
        holds[:] = Holds.EDGE if {"source", "target"} <= recorded else Holds.NODE
    values = np.nan_to_num(np.where(holds[ends] == Holds.NODE, nodes.utility[ends], per_edge))
    public = scenario.edges.utility - scenario.edges.cost
    routes = _routes(scenario)
    weight = np.ones(len(names)) if nodes.weight is None else nodes.weight
    side = Side(
        role=role,
        terms=terms,
        names=names,
        degree=np.bincount(ends, minlength=len(names)),
        minimum=_least(nodes.minimum),
        maximum=_most(nodes.maximum),
        holds=holds,
        level=_levels(nodes, holds, terms, scenario.settings),
        budget=nodes.budget,
        public=public[order] if role == "source" else np.zeros(len(ends)),
        routes=routes and routes.at(order),
        weight=np.where(np.isnan(weight), 1.0, weight) if terms.fairness else None,
    )
    if recorded and scenario.records is not None:
        return _recorded(scenario, scenario.records, side)
    settings = scenario.settings
    if settings.unit == "person" and terms.value_range is not None:
        values = np.clip(values, *terms.value_range)
    if terms.person is not None and side.has_secret.any():
        own = np.full(len(names), np.nan) if nodes.sensitivity is None else nodes.sensitivity
        side = replace(side, sensitivity=np.where(own > 0, own, settings.sensitivity or 1.0))
    dated = np.zeros(len(ends), dtype=np.bool_)
    for flags, at, kind in (
        (nodes.dated, ends, Holds.NODE),
        (scenario.edges.dated, ..., Holds.EDGE),
    ):
        if flags is not None:
            dated |= flags[at] & (holds[ends] == kind)
    return side, PrivateValues(values[order], dated=dated[order]), []


def _recorded(
    scenario: Scenario, records: Records, side: Side
) -> tuple[Side, PrivateValues, list[str]]:
    nodes, ends, _ = scenario.columns(side.role)
    others, far, _ = scenario.columns("source" if side.role == "target" else "target")
    if scenario.settings.per is not None and nodes.population is not None:
        side = replace(side, population=np.where(side.degree > 0, nodes.population, 1.0))
    order = grouping(ends)
    pairs = zip(ends[order].tolist(), far[order].tolist(), strict=True)
    edges = [(nodes.names[node], others.names[other]) for node, other in pairs]
    return side, *tallied(records, scenario.settings, side, edges)


def _routes(scenario: Scenario) -> Routes | None:
    least, most, count = scenario.edges.minimum, scenario.edges.maximum, len(scenario.edges.source)
    return Routes(
        np.zeros(count) if least is None else _least(least),
        np.full(count, np.inf) if most is None else _most(most),
    ).if_any()


def _least(minimum: Floats) -> Floats:
    """A bound too small to work with, such as a histogram's far tail, is eased."""
    return np.where(minimum < SMALLEST, 0.0, minimum)


def _most(maximum: Floats) -> Floats:
    eased = np.where(maximum > 0, np.maximum(maximum, SMALLEST), maximum)
    return np.where(maximum >= NO_LIMIT, np.inf, eased)


def _packs(scenario: Scenario) -> Floats | None:
    pack = scenario.sources.pack
    return pack if scenario.settings.packs and pack is not None and (pack > 0).any() else None


def _display(scenario: Scenario) -> Display:
    def joined(column: str) -> Floats | None:
        parts = [
            np.full(len(nodes.names), np.nan) if cells is None else cells
            for nodes in (scenario.sources, scenario.targets)
            for cells in [getattr(nodes, column)]
        ]
        both = np.concatenate(parts)
        return np.where(np.isfinite(both), both, np.nan) if np.isfinite(both).any() else None

    columns = map(joined, ("population", "latitude", "longitude"))
    return Display(scenario.settings.title, scenario.settings.amount_unit, *columns)


def _levels(
    nodes: Nodes, holds: Ints, terms: Terms, settings: Settings
) -> tuple[tuple[float, ...], ...]:
    if not mechanism_of(terms.mechanism).protects:
        return ((),) * len(holds)
    common = _level(settings.beta, settings.epsilon, terms)
    return tuple(
        (_level(beta, None if math.isnan(epsilon) else epsilon, terms) or common) if held else ()
        for beta, epsilon, held in zip(nodes.beta, nodes.epsilon.tolist(), holds, strict=True)
    )


def _level(beta: Beta | None, epsilon: float | None, terms: Terms) -> tuple[float, ...]:
    if epsilon is None:
        return () if beta is None else tuple(np.atleast_1d(beta).astype(float).tolist())
    return mechanism_of(terms.mechanism).level(float(epsilon), terms.noisy_rounds)
