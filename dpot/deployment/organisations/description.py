"""The public description, which a party need not trust.

It is a scenario with no private value, and a table of parties. Those files cannot name a seed, a
path or code, so none can come from whoever assembled them.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from coordinator.network.description import fingerprint
from coordinator.network.network import Network, unique_names
from dpot.checking import check, local_problems
from dpot.deployment.parties import PARTIES_FILE, Parties, read_parties
from dpot.deployment.site.folders import require_own_terms_kept
from dpot.model.problems import at_rows, quoted
from dpot.model.records import Unseen
from dpot.model.scenario import Scenario
from dpot.model.terms import terms_of
from dpot.reading import load
from otnode.link.keys import SECRET_KEY, public_key
from otnode.model.errors import InputError
from otnode.model.side import ROLES, Holds


@dataclass(frozen=True)
class Description:
    """`scenario` has stand-ins where the parties have private values."""

    scenario: Scenario
    network: Network
    parties: Parties
    warnings: list[str]

    @property
    def check_code(self) -> str:
        """The same for parties who hold the same network, keys and addresses."""
        return _code([fingerprint(self.network), self.parties.keys, self.parties.addresses])

    @property
    def members_code(self) -> str:
        """The same for as long as the parties, their keys and their addresses are."""
        return _code([self.parties.keys, self.parties.addresses])

    def party_of(self, folder: Path) -> str:
        """The name of whoever has the folder's key, or COORDINATOR."""
        if not (folder / SECRET_KEY).exists():
            raise InputError(f"{folder} has no key yet. Make one with `dpot card` or `otnode key`")
        key = public_key(folder)
        for name, listed_key in self.parties.keys.items():
            if listed_key == key:
                return name
        raise InputError(f"{PARTIES_FILE} does not list the key of {folder}, which is {key}")


def read_description(public: Path, period: str | None = None) -> Description:
    if not public.is_dir():
        raise InputError(f"{public}: not a folder. It should hold a scenario and {PARTIES_FILE}")
    scenario = load(public, period=period).with_settings(period=period)
    _require_public(scenario)
    if scenario.settings.statistic is not None:
        scenario = replace(scenario, records=Unseen(scenario.settings.recorded_side, by_edge=False))
    if problems := local_problems(scenario):
        raise InputError(*problems)
    require_own_terms_kept(scenario)
    parties = read_parties(public / PARTIES_FILE, scenario)
    scenario = _with_stand_ins(scenario, parties)
    checked = check(scenario, as_typed=True)
    return Description(scenario, checked.prepared.network, parties, checked.warnings)


def _code(content: object) -> str:
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    return " ".join(digest[at : at + 4] for at in range(0, 32, 4))


def _require_public(scenario: Scenario) -> None:
    cause = "a private value has no place in a public description: it belongs in its party's folder"
    problems = []
    for role in ROLES:
        nodes, _, per_edge = scenario.columns(role)
        problems += at_rows(nodes.origin, np.flatnonzero(~np.isnan(nodes.utility)), cause)
        problems += at_rows(scenario.edges.origin, np.flatnonzero(~np.isnan(per_edge)), cause)
    if scenario.records is not None:
        problems.append(
            f"{scenario.records.label}: records have no place in a public description: each "
            "party keeps its own in its folder"
        )
    if problems:
        raise InputError(*problems)


def _with_stand_ins(scenario: Scenario, parties: Parties) -> Scenario:
    """Put the bottom of the range wherever a party holds a value, so that the scenario can be
    checked and prepared like any other. The public network does not depend on the values."""
    names = unique_names(scenario.sources.names, scenario.targets.names)
    tables, columns, records = [], [], scenario.records
    for role, side_names in zip(ROLES, names, strict=True):
        nodes, ends, _ = scenario.columns(role)
        holds = np.array([parties.holds[name] for name in side_names])
        if scenario.recorded(role):
            if (odd := (holds != holds.max()) | (holds == Holds.NOTHING)).any():
                raise InputError(
                    f"{PARTIES_FILE}: under [records] every {role} has records, and holds is node "
                    f"for them all or edge for them all. See {quoted(side_names[odd.argmax()])}"
                )
            records, holds = Unseen(role, by_edge=holds[0] == Holds.EDGE), np.zeros_like(holds)
        stand_in = (terms_of(scenario, role).value_range or (0.0,))[0]
        utility = np.where(holds == Holds.NODE, stand_in, np.nan)
        # Only each party knows whether its own data is labelled with the period.
        tables.append(replace(nodes, utility=utility, dated=np.ones(len(holds), dtype=np.bool_)))
        columns.append(np.where(holds[ends] == Holds.EDGE, stand_in, np.nan))
    edges = replace(scenario.edges, source_utility=columns[0], target_utility=columns[1])
    return replace(scenario, sources=tables[0], targets=tables[1], edges=edges, records=records)
