"""Split a scenario into the public network and each side's private values."""

import math
from dataclasses import dataclass

import numpy as np

from coordinator.network.network import Network, Options, grouping, unique_names
from dpot.model.limits import NO_LIMIT
from dpot.model.ordering import Order, in_public_order
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Beta, Settings
from dpot.model.terms import terms_of
from otnode.model.groups import Ints
from otnode.model.side import Holds, Role, Side, Terms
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


def prepare(typed: Scenario, *, as_typed: bool = False) -> Prepared:
    """The scenario must be free of problems: see `dpot.checking`.

    A private run does not keep the order of its rows, unless that is public already (`as_typed`).
    """
    scenario, order = typed, None
    if mechanism_of(typed.settings.chosen_mechanism).protects and not as_typed:
        scenario, order = in_public_order(typed)
    settings, edges = scenario.settings, scenario.edges
    names = unique_names(scenario.sources.names, scenario.targets.names)
    sources, source_values = _side(scenario, "source", names[0])
    targets, target_values = _side(scenario, "target", names[1])
    defaults = Options()
    cap = None if sources.terms.noisy_rounds else settings.rounds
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
    return Prepared(
        network, {"source": source_values, "target": target_values}, scenario, typed, order
    )


def _side(scenario: Scenario, role: Role, names: tuple[str, ...]) -> tuple[Side, PrivateValues]:
    nodes, ends, per_edge = scenario.columns(role)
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
    if not mechanism_of(terms.mechanism).protects:
        return ((),) * len(holds)
    shared = _level(settings.beta, settings.epsilon, terms)
    return tuple(
        (_level(beta, None if math.isnan(epsilon) else epsilon, terms) or shared) if held else ()
        for beta, epsilon, held in zip(nodes.beta, nodes.epsilon.tolist(), holds, strict=True)
    )


def _level(beta: Beta | None, epsilon: float | None, terms: Terms) -> tuple[float, ...]:
    if epsilon is None:
        return () if beta is None else tuple(np.atleast_1d(beta).astype(float).tolist())
    return mechanism_of(terms.mechanism).level(float(epsilon), terms.noisy_rounds)
