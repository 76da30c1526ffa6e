"""Find everything that is wrong with a scenario, before anything runs."""

from dataclasses import dataclass, replace

from coordinator.network.feasibility import obstacles, shortfalls
from coordinator.network.obstacle import Obstacle
from dpot.checking.preparation import Prepared, prepare
from dpot.checking.privacy import overspent, privacy_problems, privacy_warnings
from dpot.checking.settings import setting_problems
from dpot.checking.tables import size_problems, table_problems
from dpot.checking.warnings import warnings_of
from dpot.model.scenario import Scenario
from dpot.model.settings import Settings
from otnode.model.errors import InputError

_SHARE = '. To spread the cut, set shortage = "share" under [solver]'


@dataclass(frozen=True)
class Checked:
    prepared: Prepared
    warnings: list[str]


def check(scenario: Scenario, *, as_typed: bool = False) -> Checked:
    """Prepare a scenario, or raise `InputError` with every problem that it has."""
    if found := size_problems(scenario):
        raise InputError(*found)
    in_tables, in_terms = table_problems(scenario), _term_problems(scenario)
    if in_tables:
        raise InputError(*in_tables, *in_terms)
    if in_terms:
        # Whether the bounds can be met depends on hardly any setting.
        plain = Settings(shortage="share" if str(scenario.settings.shortage) == "share" else None)
        network = prepare(replace(scenario, settings=plain)).network
        raise InputError(*in_terms, *(_placed(scenario, one) for one in shortfalls(network)))
    prepared = prepare(scenario, as_typed=as_typed)
    scenario = prepared.scenario
    found = overspent(scenario, prepared.network)
    blocked = obstacles(prepared.network)
    found += [_placed(scenario, one) for one in blocked]
    short = [at for at, one in enumerate(blocked) if one.short and one.role == "target"]
    if short and prepared.network.options.shortage == "refuse":
        found[short[-1] - len(blocked)] += _SHARE
    if found:
        raise InputError(*found)
    return Checked(
        prepared,
        [
            *scenario.notes,
            *prepared.notes,
            *warnings_of(scenario, prepared.network),
            *privacy_warnings(scenario, prepared.network),
        ],
    )


def local_problems(scenario: Scenario) -> list[str]:
    """The problems that show in one row or setting, so also in a scenario that is partly read."""
    return size_problems(scenario) or table_problems(scenario) + _term_problems(scenario)


def _term_problems(scenario: Scenario) -> list[str]:
    faults = setting_problems(scenario)
    return [*faults.values(), *privacy_problems(scenario, faulty=faults.keys())]


def _placed(scenario: Scenario, obstacle: Obstacle) -> str:
    if obstacle.edge is not None:
        return f"{scenario.edges.origin.of(obstacle.edge)}: {obstacle.message}"
    nodes = scenario.sources if obstacle.role == "source" else scenario.targets
    return f"{nodes.origin.of(obstacle.nodes[0])}: {obstacle.message}"
