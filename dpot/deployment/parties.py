"""The table of parties: a row for each, with its role and name and how it is reached."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from coordinator.network.names import from_spreadsheet, listed
from coordinator.network.network import unique_names
from dpot.deployment.addresses import is_address
from dpot.model.problems import quoted
from dpot.model.scenario import Scenario
from dpot.model.spelling import suggestion
from dpot.reading import read_table
from otnode.link.keys import is_key
from otnode.link.wire import COORDINATOR
from otnode.model.errors import InputError
from otnode.model.side import Holds

PARTIES_FILE = "parties.csv"
_HOLDINGS = {holds.name.lower(): holds for holds in Holds}


@dataclass(frozen=True)
class Parties:
    """By each node's name in the network, and COORDINATOR."""

    addresses: dict[str, str]
    keys: dict[str, str]
    holds: dict[str, Holds]


def read_addresses(path: Path, scenario: Scenario) -> dict[str, str]:
    """From the columns role, name and address."""
    problems: list[str] = []
    addresses = _addresses(path, scenario, _rows(path, scenario, ["address"]), problems)
    if problems:
        raise InputError(*problems)
    return addresses


def read_parties(path: Path, scenario: Scenario) -> Parties:
    """From the columns role, name, address, key and holds."""
    rows = _rows(path, scenario, ["address", "key", "holds"])
    problems: list[str] = []
    addresses = _addresses(path, scenario, rows, problems)
    if absent := [name for name in _names(scenario).values() if name not in rows]:
        problems.append(f"{path.name}: there is no row for {_listed(absent)}")
    keys, holds, seen = {}, {}, set()
    for name, row in rows.items():
        keys[name] = key = row["key"] if is_key(row["key"]) else from_spreadsheet(row["key"])
        if not is_key(key):
            problems.append(f"{row['at']}: key must be the 40 characters that `otnode key` prints")
        elif key in seen:
            problems.append(f"{row['at']}: another party has the same key")
        seen.add(key)
        if row["holds"].lower() in _HOLDINGS:
            holds[name] = _HOLDINGS[row["holds"].lower()]
        elif name != COORDINATOR:
            problems.append(
                f"{row['at']}: holds must be node (one private value), edge (one for each edge) "
                "or nothing"
            )
    if problems:
        raise InputError(*problems)
    return Parties(addresses, keys, holds)


def _names(scenario: Scenario) -> dict[tuple[str, str], str]:
    """From a role and a name as typed, to the name in the network."""
    typed = scenario.sources.names, scenario.targets.names
    names = {("coordinator", ""): COORDINATOR}
    for role, theirs, unique in zip(("source", "target"), typed, unique_names(*typed), strict=True):
        names |= {(role, name): known for name, known in zip(theirs, unique, strict=True)}
    return names


def _rows(path: Path, scenario: Scenario, columns: list[str]) -> dict[str, dict[str, str]]:
    """Each party's cells, with its file and line under "at"."""
    table = read_table(path, text=["role", "name", *columns], numbers=[])
    names, problems = _names(scenario), []
    rows: dict[str, dict[str, str]] = {}
    for at, (role, typed) in enumerate(zip(table.text["role"], table.text["name"], strict=True)):
        role, where = role.lower(), table.where(at)
        name = names.get((role, "" if role == "coordinator" else typed))
        if role not in ("source", "target", "coordinator"):
            problems.append(f"{where}: role must be source, target or coordinator")
        elif name is None:
            hint = suggestion(typed, [known for side, known in names if side == role])
            problems.append(f"{where}: the scenario has no {role} named {quoted(typed)}{hint}")
        elif name in rows:
            problems.append(f"{where}: a second row for {_listed([name])}")
        else:
            rows[name] = {"at": where} | {column: table.text[column][at] for column in columns}
    if problems:
        raise InputError(*problems)
    return rows


def _addresses(
    path: Path, scenario: Scenario, rows: dict[str, dict[str, str]], problems: list[str]
) -> dict[str, str]:
    """Only those that are dialled: any other is passed over."""
    addresses: dict[str, str] = {}
    for name in _listeners(scenario):
        row = rows.get(name)
        if row is None:
            problems.append(f"{path.name}: {_listed([name])} needs an address")
        elif not is_address(row["address"]):
            problems.append(f"{row['at']}: address must be a host and a port, as in 192.0.2.7:7001")
        elif row["address"] in addresses.values():
            problems.append(f"{row['at']}: another party has the same address")
        else:
            addresses[name] = row["address"]
    return addresses


def _listeners(scenario: Scenario) -> Iterator[str]:
    yield COORDINATOR
    sources = unique_names(scenario.sources.names, scenario.targets.names)[0]
    yield from (sources[at] for at in sorted(set(scenario.edges.source.tolist())))


def _listed(names: Sequence[str]) -> str:
    return listed(["the coordinator" if name == COORDINATOR else quoted(name) for name in names])
