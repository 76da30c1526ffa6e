"""What is allowed, but probably not what was meant."""

from collections.abc import Iterator

import numpy as np

from coordinator.network.names import listed
from coordinator.network.network import Network
from coordinator.network.priorities import declared_worth, doubt_about_freight, fair_worth
from dpot.checking.settings import at_setting
from dpot.model.problems import quoted
from dpot.model.scenario import Scenario
from otnode.model.side import ROLES
from otnode.step.utilities import utility_of


def warnings_of(scenario: Scenario, network: Network) -> Iterator[str]:
    settings = scenario.settings
    secrets, mechanism = network.has_secrets, network.mechanism
    if secrets and settings.mechanism is None and not mechanism.protects:
        yield (
            "there are private columns but no privacy settings, so the run reveals their values. "
            'Give an epsilon and their range, or set mechanism to "none" if that is meant'
        )
    if not secrets and mechanism.protects:
        yield (
            f"the mechanism is {mechanism.name}, but there is no private column, so nothing "
            "is protected. An edge's cost and utility are public: the private ones are "
            "target_utility, source_utility and a node's utility"
        )
    for name in ("beta", "epsilon"):
        if not mechanism.protects and getattr(settings, name) is not None:
            yield at_setting(scenario, name, f'{name} has no effect: the mechanism is "none"')
    known = all(utility_of(side.terms.utility).exact for side in network.sides)
    if known and not (secrets or settings.fairness or network.sources.public.any()):
        yield (
            f"{scenario.edges.origin.file}: no edge has a cost or a utility, so any plan within "
            "the bounds is as good as any other"
        )
    for nodes, side in zip((scenario.sources, scenario.targets), network.sides, strict=True):
        if len(idle := np.flatnonzero(side.degree == 0)):
            names = listed([quoted(nodes.names[row]) for row in idle], most=4)
            yield f"{nodes.origin.of(int(idle[0]))}: no edge reaches {side.role} {names}"
    yield from _unused_columns(scenario, network)
    yield from _drowned_freight(scenario, network)


def _drowned_freight(scenario: Scenario, network: Network) -> Iterator[str]:
    worth = declared_worth(network)
    if not network.mechanism.protects:  # or else a warning could tell of a protected value
        worth = fair_worth(network)
        for nodes, ends, per_edge in map(scenario.columns, ROLES):
            worth += np.nan_to_num(np.fmax(per_edge, nodes.utility[ends]))
    if doubt := doubt_about_freight(network, worth):
        yield f"{scenario.edges.origin.file}: {doubt}"


def _unused_columns(scenario: Scenario, network: Network) -> Iterator[str]:
    sources, targets, settings = scenario.sources, scenario.targets, scenario.settings
    for nodes, column, used, remedy in (
        (sources, "pack", settings.packs, "set packs = true under [solver]"),
        (targets, "weight", settings.fairness is not None, "set fairness under [utility]"),
        (targets, "pack", False, "only sources have packs"),
        (sources, "weight", False, "only targets have a weight"),
    ):
        cells = getattr(nodes, column)
        if not used and cells is not None and not np.isnan(cells).all():
            yield f"{nodes.origin.file}: the {column} column has no effect: {remedy}"
    if settings.packs and network.pack is None:
        yield at_setting(scenario, "packs", "packs has no effect: no source has a pack")
