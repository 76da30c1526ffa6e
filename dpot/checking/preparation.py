"""Split a scenario into the public network and each side's private values."""

import math
from dataclasses import dataclass

import numpy as np

from coordinator.network.network import Network, Options, grouping, unique_names
from dpot.model.limits import NO_LIMIT
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Beta, Settings
from otnode.model.groups import Floats, Ints
from otnode.model.side import Holds, Role, Side, Terms
from otnode.privacy.private import PrivateValues

PAPER_ROUNDS = 200
BETA_WORTH_A_ROUND = 50.0
"""A total ε is spread over more rounds only while each still gets this much."""


@dataclass(frozen=True)
class Prepared:
    network: Network
    private: dict[Role, PrivateValues]


def prepare(scenario: Scenario) -> Prepared:
    """The scenario must be free of problems: see `dpot.checking`."""
    settings, edges = scenario.settings, scenario.edges
    names = unique_names(scenario.sources.names, scenario.targets.names)
    sources, source_values = _side(scenario, "source", names[0])
    targets, target_values = _side(scenario, "target", names[1])
    defaults = Options()
    cap = settings.rounds if settings.chosen_mechanism != "output" else None
    options = Options(
        max_rounds=cap or defaults.max_rounds,
        eta=settings.eta,
        tolerance=settings.tolerance or defaults.tolerance,
        whole_units=settings.whole_units,
        trace_every=settings.trace_every or defaults.trace_every,
        timeout=settings.timeout or defaults.timeout,
    )
    network = Network(
        sources,
        targets,
        scenario.sources.names,
        scenario.targets.names,
        edges.source,
        edges.target,
        options,
    )
    return Prepared(network, {"source": source_values, "target": target_values})


def noisy_rounds(scenario: Scenario) -> int:
    settings = scenario.settings
    if settings.chosen_mechanism != "output":
        return 0
    if settings.rounds is not None:
        return settings.rounds
    tables = (scenario.sources, scenario.targets)
    betas = [settings.beta, *(beta for nodes in tables for beta in nodes.beta)]
    for beta in betas:
        if beta is not None and np.ndim(beta) > 0:
            return int(np.size(beta))
    totals = np.concatenate([nodes.epsilon for nodes in tables])
    if settings.epsilon is not None:
        total = settings.epsilon
    elif settings.beta is None and not np.isnan(totals).all():
        total = float(np.nanmin(totals))
    else:
        return PAPER_ROUNDS
    return max(1, min(PAPER_ROUNDS, int(total / BETA_WORTH_A_ROUND)))


def terms_of(scenario: Scenario, role: Role) -> Terms:
    settings = scenario.settings
    value_range = settings.source_range if role == "source" else settings.target_range
    return Terms(
        mechanism=settings.chosen_mechanism,
        noisy_rounds=noisy_rounds(scenario),
        utility=settings.source_shape if role == "source" else settings.target_shape,
        value_range=None if value_range is None else (float(value_range[0]), float(value_range[1])),
        levels=settings.levels,
        local_solver=settings.local_solver,
    )


def columns_of(scenario: Scenario, role: Role) -> tuple[Nodes, Ints, Floats]:
    """A side's nodes, each edge's node on that side, and that end's per-edge private values."""
    edges = scenario.edges
    if role == "source":
        return scenario.sources, edges.source, edges.source_utility
    return scenario.targets, edges.target, edges.target_utility


def _side(scenario: Scenario, role: Role, names: tuple[str, ...]) -> tuple[Side, PrivateValues]:
    nodes, ends, per_edge = columns_of(scenario, role)
    terms, order = terms_of(scenario, role), grouping(ends)
    holds = np.where(np.isnan(nodes.utility), Holds.NOTHING, Holds.NODE).astype(np.int64)
    holds[ends[~np.isnan(per_edge)]] = Holds.EDGE
    values = np.nan_to_num(np.where(holds[ends] == Holds.NODE, nodes.utility[ends], per_edge))
    public = scenario.edges.utility - scenario.edges.cost
    side = Side(
        role=role,
        terms=terms,
        names=names,
        degree=np.bincount(ends, minlength=len(names)),
        minimum=nodes.minimum,
        maximum=np.where(nodes.maximum >= NO_LIMIT, np.inf, nodes.maximum),
        holds=holds,
        level=_levels(nodes, holds, terms, scenario.settings),
        budget=nodes.budget,
        public=public[order] if role == "source" else np.zeros(len(ends)),
    )
    return side, PrivateValues(values[order])


def _levels(
    nodes: Nodes, holds: Ints, terms: Terms, settings: Settings
) -> tuple[tuple[float, ...], ...]:
    if terms.mechanism == "none":
        return ((),) * len(holds)
    shared = _level(settings.beta, settings.epsilon, terms)
    return tuple(
        (_level(beta, None if math.isnan(epsilon) else epsilon, terms) or shared) if held else ()
        for beta, epsilon, held in zip(nodes.beta, nodes.epsilon.tolist(), holds, strict=True)
    )


def _level(beta: Beta | None, epsilon: float | None, terms: Terms) -> tuple[float, ...]:
    if epsilon is None:
        return () if beta is None else tuple(np.atleast_1d(beta).astype(float).tolist())
    if terms.mechanism == "input":
        return (float(epsilon),)
    share = epsilon / terms.noisy_rounds
    if share * terms.noisy_rounds > epsilon:  # round to the safe side
        share = math.nextafter(share, 0)
    return (share,)
