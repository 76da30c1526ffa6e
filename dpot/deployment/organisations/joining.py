"""One party's folder, made on its own machine from a public description that it need not trust.

The description is a scenario with no private value, and a table of parties. Those files cannot
name a seed, a path or code, so none can come from whoever assembled them.
"""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from coordinator import folder as coordinator_folder
from coordinator.network.description import fingerprint
from coordinator.network.network import Network, unique_names
from dpot.checking import check, local_problems
from dpot.deployment.addresses import bind_address
from dpot.deployment.parties import PARTIES_FILE, Parties, read_parties
from dpot.deployment.site.folders import require_idle, require_own_terms_kept
from dpot.engines.provisioning import node_configs
from dpot.model.problems import at_rows
from dpot.model.scenario import Scenario
from dpot.model.terms import terms_of
from dpot.reading import load
from otnode.link.keys import SECRET_KEY, public_key
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig, write_config
from otnode.memory.values import PRIVATE_FILE, read_private
from otnode.model.errors import InputError
from otnode.model.side import ROLES, Holds

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Description:
    network: Network
    parties: Parties
    warnings: list[str]

    @property
    def check_code(self) -> str:
        """The same for parties who hold the same network, keys and addresses."""
        content = [fingerprint(self.network), self.parties.keys, self.parties.addresses]
        digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
        return " ".join(digest[at : at + 4] for at in range(0, 32, 4))

    def party_of(self, folder: Path) -> str:
        """The name of whoever has the folder's key, or COORDINATOR."""
        if not (folder / SECRET_KEY).exists():
            raise InputError(f"{folder} has no key yet. Make one with `otnode key`")
        key = public_key(folder)
        for name, listed_key in self.parties.keys.items():
            if listed_key == key:
                return name
        raise InputError(f"{PARTIES_FILE} does not list the key of {folder}, which is {key}")


@dataclass(frozen=True)
class Consent:
    """What a party has itself chosen: the most ε for one run and for all, and its range."""

    epsilon: float | None
    budget: float | None
    value_range: tuple[float, float] | None


def read_description(public: Path) -> Description:
    if not public.is_dir():
        raise InputError(f"{public}: not a folder. It should hold a scenario and {PARTIES_FILE}")
    scenario = load(public)
    _require_public(scenario)
    if problems := local_problems(scenario):
        raise InputError(*problems)
    require_own_terms_kept(scenario)
    parties = read_parties(public / PARTIES_FILE, scenario)
    checked = check(_with_stand_ins(scenario, parties), as_typed=True)
    return Description(checked.prepared.network, parties, checked.warnings)


def join_as_coordinator(folder: Path, description: Description, listen: str | None) -> str:
    """Returns where it will listen."""
    parties = description.parties
    keys = {name: key for name, key in parties.keys.items() if name != COORDINATOR}
    listen = listen or bind_address(parties.addresses[COORDINATOR])
    config = coordinator_folder.CoordinatorConfig(description.network, keys, listen)
    coordinator_folder.write_config(folder, config)
    return listen


def join_as_node(
    folder: Path, description: Description, name: str, consent: Consent, listen: str | None
) -> NodeConfig:
    """Writes `node.json` only if the description asks no more than the party consents to."""
    network, parties = description.network, description.parties
    binds = {}
    if name in parties.addresses:
        binds[name] = listen or bind_address(parties.addresses[name])
    elif listen is not None:
        raise InputError(f"nobody dials {name}, so it has no use for --listen")
    configs = node_configs(network, parties.keys, parties.addresses, binds)
    config = next(config for config in configs if config.name == name)
    if config.node.has_secret[0]:
        _require_consent(config, consent)
        _require_private_file(folder, config)
    # A node said to hold nothing gets no budget to spend, should its folder later be edited.
    budget = 0.0 if consent.budget is None else consent.budget
    config = replace(config, node=replace(config.node, budget=np.array([budget])))
    read_private(folder, config)
    require_idle(folder)
    write_config(folder, config)
    return config


def _require_consent(config: NodeConfig, consent: Consent) -> None:
    name, asked, declared = config.name, config.node.epsilon(0), config.node.terms.value_range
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
    if declared is not None and declared != consent.value_range:
        problems.append(
            f"the description gives {name} the range {declared[0]:.15g} to {declared[1]:.15g}, "
            f"but your --range is {consent.value_range[0]:.15g} to {consent.value_range[1]:.15g}"
        )
    if problems:
        raise InputError(*problems)


def _require_private_file(folder: Path, config: NodeConfig) -> None:
    if not (folder / PRIVATE_FILE).exists():
        by_edge = ", ".join(
            f"{json.dumps(name, ensure_ascii=False)}: VALUE" for name in config.neighbours
        )
        utility = "VALUE" if config.node.holds[0] == Holds.NODE else f"{{{by_edge}}}"
        raise InputError(
            f"{folder / PRIVATE_FILE} is missing. Write your private values there, as "
            f'{{"format": 1, "utility": {utility}}}'
        )


def _require_public(scenario: Scenario) -> None:
    cause = "a private value has no place in a public description: it belongs in private.json"
    problems = []
    for role in ROLES:
        nodes, _, per_edge = scenario.columns(role)
        problems += at_rows(nodes.origin, np.flatnonzero(~np.isnan(nodes.utility)), cause)
        problems += at_rows(scenario.edges.origin, np.flatnonzero(~np.isnan(per_edge)), cause)
    if problems:
        raise InputError(*problems)


def _with_stand_ins(scenario: Scenario, parties: Parties) -> Scenario:
    """Put the bottom of the range wherever a party holds a value, so that the scenario can be
    checked and prepared like any other. The public network does not depend on the values."""
    names = unique_names(scenario.sources.names, scenario.targets.names)
    tables, columns = [], []
    for role, side_names in zip(ROLES, names, strict=True):
        nodes, ends, _ = scenario.columns(role)
        holds = np.array([parties.holds[name] for name in side_names])
        stand_in = (terms_of(scenario, role).value_range or (0.0,))[0]
        tables.append(replace(nodes, utility=np.where(holds == Holds.NODE, stand_in, np.nan)))
        columns.append(np.where(holds[ends] == Holds.EDGE, stand_in, np.nan))
    edges = replace(scenario.edges, source_utility=columns[0], target_utility=columns[1])
    return replace(scenario, sources=tables[0], targets=tables[1], edges=edges)
