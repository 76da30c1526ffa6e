"""Find everything that is wrong with a scenario, before anything runs."""

from dataclasses import dataclass

from coordinator.feasibility import require_solvable
from dpot.preparation import Prepared, prepare
from dpot.scenario import Scenario


@dataclass(frozen=True)
class Checked:
    prepared: Prepared
    warnings: list[str]


def check(scenario: Scenario) -> Checked:
    prepared = prepare(scenario)
    require_solvable(prepared.network)
    return Checked(prepared, list(scenario.notes))
