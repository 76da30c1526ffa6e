"""The terms that a scenario's settings give each side."""

import numpy as np

from dpot.model.periods import readings
from dpot.model.scenario import Scenario
from dpot.model.settings import Settings
from dpot.model.spelling import key_of
from otnode.model.side import Person, Role, Statistic, Terms
from otnode.privacy.mechanisms import mechanism_of

PAPER_ROUNDS = 200
BETA_WORTH_A_ROUND = 50.0
"""A total ε is spread over more rounds only while each still gets this much."""


def terms_of(scenario: Scenario, role: Role) -> Terms:
    settings = scenario.settings
    value_range = settings.source_range if role == "source" else settings.target_range
    person = None
    if settings.unit == "person" and mechanism_of(settings.chosen_mechanism).protects:
        columns = scenario.recorded(role)
        statistic = statistic_of(settings, enforced="person" in columns) if columns else None
        periods = settings.periods_per_person and int(settings.periods_per_person)
        person = Person(int(settings.nodes_per_person or 1), periods, statistic)
    return Terms(
        mechanism=settings.chosen_mechanism,
        noisy_rounds=noisy_rounds(scenario),
        utility=settings.source_shape if role == "source" else settings.target_shape,
        value_range=None if value_range is None else (float(value_range[0]), float(value_range[1])),
        levels=settings.levels,
        local_solver=settings.local_solver,
        fairness=float(settings.fairness or 0) if role == "target" else 0.0,
        person=person,
        period=readings(settings.period)[0] if settings.period else None,
    )


def statistic_of(settings: Settings, *, enforced: bool) -> Statistic:
    kind = settings.statistic or "count"
    low, high = (0, 1) if kind == "count" or settings.clamp is None else settings.clamp
    heading = (settings.record_columns or {}).get("period", "period")
    return Statistic(
        kind=kind,
        low=float(low),
        high=float(high),
        per=settings.per and float(settings.per),
        rows=int(settings.rows_per_person or 1),
        enforced=enforced,
        dated_by=", ".join(map(key_of, [heading] if isinstance(heading, str) else heading))
        or "period",
        memory=float(settings.memory or 0),
        explore=float(settings.explore or 0),
    )


def noisy_rounds(scenario: Scenario) -> int:
    settings = scenario.settings
    if not mechanism_of(settings.chosen_mechanism).noisy:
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
