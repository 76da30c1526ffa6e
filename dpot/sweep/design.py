"""Which trials a sweep consists of."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from coordinator.network.description import fingerprint
from coordinator.network.network import Network
from dpot.checking import check
from dpot.checking.preparation import Prepared, prepare
from dpot.checking.privacy import overspent
from dpot.model.scenario import Scenario
from dpot.model.settings import Overrides
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.privacy.input import Input
from otnode.privacy.mechanism import Mechanism
from otnode.privacy.output.mechanism import Output

Parameter = Literal["beta", "epsilon", "eta", "fairness"]
SYMBOLS: dict[Parameter, str] = {"beta": "β", "epsilon": "ε", "eta": "η", "fairness": "ω"}
MOST_SEEDS = 10_000

_INPUT_EPSILONS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 16.0)
_OUTPUT_EPSILONS = tuple(2.0**power for power in range(11))
_PERSON_EPSILONS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)


@dataclass(frozen=True)
class Case:
    """The scenario at one value, checked once for all its trials. The nodes bargain on `played`,
    and `judged` gives their plan's utility. Evenness is measured against each of `sizes`."""

    played: Prepared
    judged: Prepared
    sizes: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class Design:
    """`cases` are in rising order of value. Sweeps with one `fingerprint`
    differ only in their values and seeds, and so can share their trials."""

    name: str
    parameter: Parameter
    cases: dict[float, Case]
    noisy: bool
    seeds: range
    mechanism: Mechanism
    fingerprint: str
    warnings: list[str]

    @property
    def first(self) -> Case:
        return next(iter(self.cases.values()))

    def trials(self) -> list[tuple[float, int]]:
        """Seed by seed, so that an interrupted sweep already covers every value."""
        return [(value, seed) for seed in self.seeds for value in self.cases]


def design(
    scenario: Scenario, lists: Mapping[Parameter, Sequence[float]], fixed: Overrides, seeds: int
) -> Design:
    """The one list with several values is swept, and the others are fixed. By default, ε is."""
    parameter = _swept(lists)
    flags: dict[str, Any] = {**fixed, **{name: values[0] for name, values in lists.items()}}
    of_privacy = parameter in ("beta", "epsilon")
    levelled = of_privacy or "beta" in lists or "epsilon" in lists
    own = scenario.settings.known_mechanism
    if levelled and not flags.get("mechanism") and own and not own.protects:
        flags["mechanism"] = Output.name if "beta" in lists else Input.name
    free = _without_budgets(scenario)

    def at(value: float) -> Scenario:
        settings: dict[str, Any] = {**flags, parameter: value}
        return free.with_settings(**settings)

    mechanism = at(1.0).settings.known_mechanism or check(at(1.0)).prepared.network.mechanism
    if not mechanism.protects and of_privacy:
        raise InputError(f"with --mechanism none there is no {parameter} to sweep: list --eta")
    defaults = _OUTPUT_EPSILONS if mechanism.noisy else _INPUT_EPSILONS
    defaults = _PERSON_EPSILONS if scenario.settings.unit == "person" else defaults
    plain = _portable(check(at(0.0)).prepared) if parameter == "fairness" else None
    cases, over = {}, []
    warnings: list[str] = []
    for value in sorted(lists.get(parameter, defaults)):
        checked = check(variant := at(value))
        warnings += [warning for warning in checked.warnings if warning not in warnings]
        played = _portable(checked.prepared)
        cases[value] = Case(played, plain, _sizes(plain)) if plain else Case(played, played)
        budgeted = replace(scenario, settings=variant.settings)
        over += [value] if overspent(budgeted, prepare(budgeted, as_typed=True).network) else []
    if over:
        warnings.append(f"from {parameter} = {over[0]:g}, a real run would pass a node's budget")
    if of_privacy:
        warnings += _unmoved(prepare(at(1.0)).network, prepare(at(2.0)).network, parameter)
    if plain and scenario.targets.weight is None and scenario.targets.population is not None:
        warnings.append("fairness evens the totals. To even them per head, add a `weight` column")
    noisy = mechanism.protects and played.network.has_secrets
    identity = _fingerprint(at(1.0), parameter, cases[value].sizes)
    tried = range(seeds if noisy else 1)
    return Design(scenario.name, parameter, cases, noisy, tried, mechanism, identity, warnings)


def _portable(prepared: Prepared) -> Prepared:
    """Without the files behind it, which no trial is to read again."""
    scenario = replace(prepared.scenario, records=None, reread=None)
    return replace(prepared, scenario=scenario, typed=scenario, order=None)


def _sizes(prepared: Prepared) -> tuple[Floats, ...]:
    """Each target's weight, and its population if any has one."""
    targets = prepared.scenario.targets
    weight = np.ones(len(targets.names)) if targets.weight is None else targets.weight
    weight = np.nan_to_num(weight, nan=1.0)
    return (weight,) if targets.population is None else (weight, np.nan_to_num(targets.population))


def _swept(lists: Mapping[Parameter, Sequence[float]]) -> Parameter:
    several = [name for name, values in lists.items() if len(values) > 1]
    if len(several) > 1:
        raise InputError(f"--{several[0]} and --{several[1]} both list values: sweep one at a time")
    return several[0] if several else "beta" if "beta" in lists else "epsilon"


def _without_budgets(scenario: Scenario) -> Scenario:
    """A sweep releases nothing, so it may show what a larger budget would buy."""
    sources, targets = (
        replace(nodes, budget=np.where(nodes.budget >= 0, np.inf, nodes.budget))
        for nodes in (scenario.sources, scenario.targets)
    )
    return replace(scenario, sources=sources, targets=targets)


def _unmoved(low: Network, high: Network, parameter: Parameter) -> list[str]:
    """A node's own level wins over the swept one, as it does over any flag."""
    moved = [
        one != other
        for before, after in zip(low.sides, high.sides, strict=True)
        for one, other in zip(before.level, after.level, strict=True)
        if one
    ]
    if not any(moved):
        cause = "every private node has its own level" if moved else "no node has a private value"
        raise InputError(f"{cause}, so {parameter} changes nothing. To sweep η: --eta 0.1,1,10")
    kept = moved.count(False)
    return [f"{kept:,} node(s) keep their own level throughout the sweep"] if kept else []


def _fingerprint(scenario: Scenario, parameter: Parameter, sizes: Sequence[Floats]) -> str:
    prepared = prepare(scenario, as_typed=True)
    # The first settings are always spelt out, and later ones only if they are set. So a stored
    # sweep keeps its fingerprint when dpot gains a setting.
    settings = ", ".join(
        f"{field.name}={value!r}"
        for at, field in enumerate(fields(scenario.settings))
        if (value := getattr(scenario.settings, field.name)) is not field.default or at < 15
    )
    digest = hashlib.sha256(f"{parameter}Settings({settings})".encode())
    digest.update(fingerprint(prepared.network).encode())
    for private in prepared.private.values():
        digest.update(private.reveal().tobytes())
        if private.tallies():  # the noise goes on these, which a clipped value does not show
            digest.update(private.digest().encode())
    for size in sizes:
        digest.update(size.tobytes())
    return digest.hexdigest()
