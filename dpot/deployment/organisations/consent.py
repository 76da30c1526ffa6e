"""What a party has itself chosen, which no description can change.

Only public numbers are compared here. So whoever varies a description, and watches who takes part,
learns nothing of a private value.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from otnode.memory.folder import NodeConfig
from otnode.model.errors import InputError
from otnode.model.side import Person, Unit

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Consent:
    """The most ε for one run and for all, and the range. Then what the party knows of one person:
    how far they can move its values, and in how many nodes, periods and rows they can be."""

    epsilon: float | None = None
    budget: float | None = None
    value_range: tuple[float, float] | None = None
    unit: Unit = "value"
    sensitivity: float | None = None
    nodes_per_person: int | None = None
    periods_per_person: int | None = None
    rows_per_person: int | None = None

    def __post_init__(self) -> None:
        for flag, most in (("--epsilon", self.epsilon), ("--budget", self.budget)):
            if most is not None and not most >= 0:
                raise InputError(f"{flag} must be a number, 0 or more")
        for name in ("sensitivity", "nodes_per_person", "periods_per_person", "rows_per_person"):
            if (given := getattr(self, name)) is None:
                continue
            flag = "--" + name.replace("_", "-")
            if not 0 < given < math.inf:
                raise InputError(f"{flag} must be a number above 0")
            if self.unit != "person":
                raise InputError(f"{flag} goes with --unit person")


def require_consent(config: NodeConfig, consent: Consent) -> None:
    """For a node that holds private values."""
    name, asked, terms = config.name, config.node.epsilon(0), config.node.terms
    if math.isinf(asked):
        if consent.epsilon != math.inf or consent.budget != math.inf:
            raise InputError(
                f"the description has no privacy mechanism, so a run would reveal {name}'s private "
                "values. Only if that is what you agreed, give --epsilon inf --budget inf"
            )
        return
    if consent.epsilon is None or consent.budget is None or consent.value_range is None:
        raise InputError(
            f"{name} holds private values, so state your own terms: --epsilon (the most for one "
            "run), --budget (the most for all runs together) and --range LOW HIGH"
        )
    problems = []
    for flag, most in (("--epsilon", consent.epsilon), ("--budget", consent.budget)):
        if not asked <= most * _ROUNDING:
            problems.append(
                f"the description asks {name} for ε = {asked:.12g} a run, which is more than "
                f"your {flag} of {most:.12g}"
            )
    if (declared := terms.value_range) is not None and declared != consent.value_range:
        problems.append(
            f"the description gives {name} the range {declared[0]:.15g} to {declared[1]:.15g}, "
            f"but your --range is {consent.value_range[0]:.15g} to {consent.value_range[1]:.15g}"
        )
    if terms.person is not None and consent.unit != "person":
        problems.append(
            f"the description protects one person, and would show {name}'s values almost exactly. "
            "Only if that is what you agreed, give --unit person"
        )
    elif terms.person is not None:
        problems += _personal(config, terms.person, consent)
    elif consent.unit == "person":
        problems.append("the description's ε is for one whole value, but your --unit is person")
    if problems:
        raise InputError(*problems)


def _personal(config: NodeConfig, person: Person, consent: Consent) -> Iterator[str]:
    """A description may assume more of a person than the party does, and never less."""

    def short(flag: str, assumed: float | None, own: float | None) -> Iterator[str]:
        if assumed is not None and own is not None and assumed * _ROUNDING < own:
            yield (
                f"the description's {flag.replace('-', '_')} is {assumed:.12g}, which is less "
                f"than your --{flag} of {own:.12g}"
            )

    yield from short("nodes-per-person", person.nodes, consent.nodes_per_person)
    yield from short("periods-per-person", person.periods, consent.periods_per_person)
    if person.periods is not None and consent.periods_per_person is None:
        yield (
            f"the description counts only a person's {person.periods} dearest period(s) against "
            "your budget. Only if nobody is in more, state that with --periods-per-person"
        )
    if person.statistic is not None:  # the node holds each record to the clamp itself
        yield from short("rows-per-person", person.statistic.rows, consent.rows_per_person)
    elif consent.sensitivity is None or config.node.sensitivity is None:
        yield (
            "the noise is sized to the description's sensitivity, so state your own: "
            f"--sensitivity, the most that one person moves {config.name}'s values"
        )
    else:
        yield from short("sensitivity", config.node.sensitivity[0], consent.sensitivity)
