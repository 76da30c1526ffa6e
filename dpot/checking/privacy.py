"""Whether the privacy settings, the nodes' own levels and the private values agree.

No message here may quote a private value, or say on which side of the range it lies.
"""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import partial

import numpy as np

from coordinator.network.names import listed
from coordinator.network.network import Network
from dpot.checking.person import person_problems, person_warnings
from dpot.checking.settings import at_setting, beta_fault, level_fault
from dpot.checking.tables import edge_name
from dpot.model import limits
from dpot.model.problems import at_nodes, at_rows, quoted
from dpot.model.scenario import Nodes, Scenario
from dpot.model.settings import Settings
from dpot.model.terms import noisy_rounds
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import ROLES, CustomUtility, Holds, Role, Terms
from otnode.privacy.mechanism import Mechanism
from otnode.privacy.mechanisms import mechanism_of
from otnode.privacy.private import undeclared
from otnode.step.utilities import utility_of

_BUDGET_SLACK = 1e-12


def privacy_problems(scenario: Scenario, faulty: Set[str]) -> list[str]:
    """`faulty` names the settings already found unusable. Checks that need one are left out."""
    own = [problem for role in ROLES for problem in _own_levels(scenario.columns(role)[0])]
    found = list(own)
    for role in ROLES:
        found += _values(scenario, role, _declared(scenario.settings, role, faulty))
    found += [*_declarations(scenario, faulty), *person_problems(scenario, faulty)]
    if "mechanism" in faulty:
        return found
    mechanism = mechanism_of(scenario.settings.chosen_mechanism)
    if not mechanism.protects:
        return [*found, *_unused_levels(scenario)]
    for role in ROLES:
        found += _missing_terms(scenario, role)
    if not mechanism.noisy:
        found += _unused_betas(scenario, mechanism)
    elif not own and not faulty & {"beta", "epsilon", "rounds"}:
        found += _schedules(scenario)
    return found


def privacy_warnings(scenario: Scenario, network: Network) -> Iterator[str]:
    yield from person_warnings(scenario)
    for side in network.sides:
        nodes, ends, per_edge = scenario.columns(side.role)
        forgotten = np.flatnonzero(np.isnan(per_edge) & (side.holds == Holds.EDGE)[ends])
        yield from at_rows(
            scenario.edges.origin,
            [] if scenario.recorded(side.role) else forgotten,
            partial(_forgotten, scenario, side.role),
        )
        # A side with a range, or with some values, was meant to have them.
        meant = side.has_secret.any() or side.terms.value_range
        if network.mechanism.protects and network.has_secrets and meant:
            yield from at_nodes(
                nodes,
                (side.holds == Holds.NOTHING) & (side.degree > 0),
                "its private cells are all blank. It counts as valuing nothing, and that will be "
                "public: it is listed with ε = 0. To hide that, give it a value",
            )


def _forgotten(scenario: Scenario, role: Role, row: int) -> str:
    return (
        f"{edge_name(scenario, row)}: {role}_utility is blank, though this {role} has others. It "
        "counts as 0"
    )


def overspent(scenario: Scenario, network: Network) -> list[str]:
    """The nodes whose budget this run alone would pass."""
    if not network.mechanism.protects:
        return []
    found = []
    for nodes, side in zip((scenario.sources, scenario.targets), network.sides, strict=True):
        capped = np.flatnonzero(np.isfinite(side.budget) & side.has_secret).tolist()
        examples = {side.level[node]: node for node in capped}
        totals = {level: side.epsilon(node) for level, node in examples.items()}
        spent = np.zeros(len(side.names))
        spent[capped] = [totals[side.level[node]] for node in capped]
        found += _over_budget(nodes, spent)
    return found


def _over_budget(nodes: Nodes, spent: Floats) -> list[str]:
    return at_rows(
        nodes.origin,
        np.flatnonzero(spent > nodes.budget * (1 + _BUDGET_SLACK)),
        lambda row: (
            f"{quoted(nodes.names[row])}: this run would spend a total epsilon of "
            f"{spent[row]:.13g}, and its budget is {nodes.budget[row]:.13g}"
        ),
    )


def _has_beta(nodes: Nodes) -> Flags:
    return np.array([beta is not None for beta in nodes.beta], dtype=np.bool_)


def _has_level(nodes: Nodes) -> Flags:
    return np.logical_or(_has_beta(nodes), ~np.isnan(nodes.epsilon))


def _having(nodes: Nodes, ends: Ints) -> Flags:
    return np.bincount(ends, minlength=len(nodes.names)) > 0


def _own_levels(nodes: Nodes) -> Iterator[str]:
    has_beta, has_epsilon = _has_beta(nodes), ~np.isnan(nodes.epsilon)
    for column, given, values, fault_of in (
        ("beta", has_beta, nodes.beta, beta_fault),
        ("epsilon", has_epsilon, nodes.epsilon, level_fault),
    ):
        faults: dict[str, list[int]] = {}
        for row in np.flatnonzero(given).tolist():
            if fault := fault_of(values[row]):
                faults.setdefault(fault, []).append(row)
        for fault, rows in faults.items():
            yield from at_rows(nodes.origin, rows, f"{column} {fault}")
    yield from at_nodes(nodes, has_beta & has_epsilon, "give beta or epsilon, not both")
    yield from at_nodes(nodes, ~(nodes.budget >= 0), "budget must be a number, 0 or more")


def _declared(settings: Settings, role: Role, faulty: Set[str]) -> Terms:
    """What can be known of a side's declaration from its usable settings."""

    def usable(name: str) -> bool:
        return name not in faulty and getattr(settings, name) is not None

    terms = Terms(levels=settings.levels if usable("levels") else None)
    if usable(f"{role}_shape"):
        terms = replace(terms, utility=getattr(settings, f"{role}_shape"))
    if usable(f"{role}_range"):
        low, high = getattr(settings, f"{role}_range")
        terms = replace(terms, value_range=(float(low), float(high)))
    return terms


def _declarations(scenario: Scenario, faulty: Set[str]) -> Iterator[str]:
    settings = scenario.settings
    if settings.beta is not None and settings.epsilon is not None:
        cause = "give beta (for each round) or epsilon (the total), not both"
        yield at_setting(scenario, "epsilon", cause)
    no_range = settings.source_range is None and settings.target_range is None
    if settings.levels is not None and no_range:
        yield at_setting(scenario, "levels", "levels needs a target_range or a source_range")
    for role in ROLES:
        terms = _declared(settings, role, faulty)
        utility = utility_of(terms.utility)
        if terms.value_range and terms.value_range[0] < utility.least_value:
            cause = (
                f"{role}_range must not go below {utility.least_value:g} with a {utility.name} "
                "utility, which would be convex"
            )
            yield at_setting(scenario, f"{role}_range", cause)


def _values(scenario: Scenario, role: Role, terms: Terms) -> Iterator[str]:
    nodes, ends, per_edge = scenario.columns(role)
    column, blank = f"{role}_utility", np.isnan(per_edge)
    by_node, by_edge = ~np.isnan(nodes.utility), _having(nodes, ends[~blank])
    yield from at_nodes(
        nodes,
        by_node & by_edge,
        f"it has its own utility, and also a {column} in {scenario.edges.origin.file}: keep one",
    )

    if str(scenario.settings.unit) == "person":  # then values are clipped, and never refused
        return

    def at_edges(bad: Flags, cause: str) -> list[str]:
        rows, origin = np.flatnonzero(bad), scenario.edges.origin
        return at_rows(origin, rows, lambda row: f"{edge_name(scenario, row)}: {cause}")

    for bad, fault in _breaches(nodes.utility, role, terms):
        yield from at_nodes(nodes, bad, f"utility {fault}")
    if not by_edge.any():
        return
    for bad, fault in _breaches(per_edge, role, terms):
        yield from at_edges(bad, f"{column} {fault}")
    for bad, fault in _breaches(np.zeros(1), role, terms):
        cause = f"{column} is blank, though this {role} has others. A blank counts as 0, which "
        yield from at_edges(bad & blank & (by_edge & ~by_node)[ends], cause + fault)


def _breaches(values: Floats, role: Role, terms: Terms) -> Iterator[tuple[Flags, str]]:
    """Each way to break the declaration. A value is reported for the first that applies."""
    huge = np.abs(values) > limits.LARGEST
    yield huge, f"must be finite, and within ±{limits.LARGEST:g}"
    convex = f"must not be negative with a {utility_of(terms.utility).name} utility"
    stages = [(Terms(utility=terms.utility), convex)]
    if terms.value_range is not None:
        span = f"{role}_range [{terms.value_range[0]:.15g}, {terms.value_range[1]:.15g}]"
        stages.append((replace(terms, levels=None), f"lies outside {span}"))
        if terms.levels is not None:
            stages.append((terms, f"is not one of the {terms.levels} levels of {span}"))
    unreported = ~np.isnan(values) & ~huge
    for stage, fault in stages:
        bad = unreported & undeclared(values, stage)
        unreported &= ~bad
        yield bad, fault


def _unused_levels(scenario: Scenario) -> Iterator[str]:
    """Someone who states a level expects privacy. Only a deliberate `none` may ignore it."""
    settings, origins = scenario.settings, scenario.setting_origins
    if settings.mechanism is None:
        for nodes in (scenario.sources, scenario.targets):
            yield from at_nodes(
                nodes,
                _has_level(nodes) | np.isfinite(nodes.budget),
                "it has a beta, epsilon or budget, but no mechanism is set, so nothing would be "
                'private. Set mechanism to "output" or "input", or to "none" if that is meant',
            )
    for name in ("beta", "epsilon"):
        if getattr(settings, name) is not None and "mechanism" in origins and name not in origins:
            cause = f'mechanism is "none", so the {name} given would protect nothing: '
            yield at_setting(scenario, "mechanism", cause + "give a mechanism along with it")


def _missing_terms(scenario: Scenario, role: Role) -> Iterator[str]:
    settings, mechanism = scenario.settings, mechanism_of(scenario.settings.chosen_mechanism)
    nodes, ends, _ = scenario.columns(role)
    recorded = isinstance(settings.statistic, str) and str(settings.recorded_side) == role
    secret = _having(nodes, ends) if recorded else scenario.holders(role)
    if not secret.any():
        return
    if getattr(settings, f"{role}_range") is None:
        yield at_setting(
            scenario,
            "mechanism",
            f"the {role}s hold private values, so {mechanism.name} needs "
            f"{role}_range = [low, high]: public bounds on them, chosen without looking at them",
        )
    shape = getattr(settings, f"{role}_shape")
    if mechanism.noisy and isinstance(shape, CustomUtility) and shape.gradient_bound is None:
        yield f"{mechanism.name} needs a gradient_bound for the {role}s' custom utility"
    unprotected = secret & ~_has_level(nodes)
    if settings.beta is None and settings.epsilon is None and unprotected.any():
        names = listed([quoted(nodes.names[row]) for row in np.flatnonzero(unprotected)], most=4)
        level = "a beta or an epsilon" if mechanism.noisy else "an epsilon"
        cause = f"{mechanism.name} needs {level} for the private values of {role} {names}"
        yield at_setting(scenario, "mechanism", cause)


def _unused_betas(scenario: Scenario, mechanism: Mechanism) -> Iterator[str]:
    cause = f"{mechanism.name} has no noisy rounds, so it cannot use a beta: it needs an epsilon"
    if scenario.settings.beta is not None:
        yield at_setting(scenario, "beta", cause)
    for nodes in (scenario.sources, scenario.targets):
        yield from at_nodes(nodes, _has_beta(nodes), cause)


def _schedules(scenario: Scenario) -> Iterator[str]:
    rounds = noisy_rounds(scenario)

    def misfit(beta: object) -> bool:
        return beta is not None and hasattr(beta, "__len__") and len(beta) != rounds

    cause = f"beta is a list, so it must have one number for each of the {rounds:,} rounds"
    if misfit(scenario.settings.beta):
        yield at_setting(scenario, "beta", cause)
    for nodes in (scenario.sources, scenario.targets):
        yield from at_nodes(nodes, np.array([*map(misfit, nodes.beta)], dtype=np.bool_), cause)
