"""Attack a run's privacy, and test its mechanism against its claim. See docs/audit.md."""

import math
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.description import read_network
from coordinator.network.network import Network
from coordinator.record import results
from dpot.audit.claim.lower_bound import LowerBound, measure, strictest_nodes
from dpot.audit.eavesdropper import Estimates, eavesdrop
from dpot.audit.scoring import Score, score
from dpot.checking.preparation import prepare
from dpot.model.problems import quoted
from dpot.model.scenario import Scenario
from dpot.results.matching import matched
from dpot.results.private_folder import WARNING, private_folder
from dpot.results.result import open_run
from otnode.disk.files import reading_json, write_json
from otnode.model.errors import RunError
from otnode.model.side import CustomMechanism, Holds, Role, Side
from otnode.step.utilities import utility_of

FORMAT = 1
AUDIT_FILE = "audit.json"


@dataclass(frozen=True)
class Audit:
    """`scores` come from true values, and are empty without a scenario. The rest is public."""

    folder: Path
    network: Network
    estimates: list[Estimates]
    bounds: list[LowerBound]
    notes: list[str]
    scores: dict[Role, Score]

    @property
    def refuted(self) -> bool:
        """Whether the mechanism was seen to leak more than it claims."""
        return any(bound.refutes for bound in self.bounds)


def audit_run(run: str | os.PathLike[str], scenario: Scenario | None = None) -> Audit:
    """Attack the run in a folder, and measure a lower bound on its ε, as `dpot audit` does.

    Writes `audit.json` in the run folder and, given the scenario, in its private folder.
    """
    folder = open_run(run).folder or Path(run)
    network = read_network(folder)
    truth = None if scenario is None else prepare(matched(scenario, network)).private
    with reading_json(folder / results.SUMMARY_FILE, results.FORMAT) as summary:
        identity = {"format": FORMAT, "run": str(summary["run"])}
        seeded, rounds = bool(summary["seeded"]), int(summary["rounds"])
    sides = [side for side in network.sides if side.has_secret.any()]
    estimates = [
        eavesdrop(folder, network, side) for side in sides if utility_of(side.terms.utility).exact
    ]
    notes = _notes(network, estimates, seeded, min(rounds, network.noisy_rounds or rounds))
    bounds = []
    for side in _testable(network, scenario, notes):
        for node in strictest_nodes(side):
            try:
                bounds.append(measure(side, node))
            except RunError as error:
                name = quoted(side.names[node])
                notes.append(
                    f"{name} is not tested, as a node on its terms would not send: {error}"
                )
    public = {
        "mechanism": network.mechanism.name,
        "private": network.mechanism.protects and not seeded,
        "notes": notes,
        "lower_bounds": [asdict(bound) | {"refutes": bound.refutes} for bound in bounds],
        "rounds_heard": max((found.rounds for found in estimates), default=0),
        "estimates": {
            name: values for found in estimates for name, values in _by_name(network, found).items()
        },
    }
    write_json(folder / AUDIT_FILE, identity | public)
    scores: dict[Role, Score] = {}
    if truth is not None:
        scores = {found.side.role: score(found, truth[found.side.role]) for found in estimates}
        private = {"warning": WARNING} | {f"{role}s": asdict(one) for role, one in scores.items()}
        write_json(private_folder(folder) / AUDIT_FILE, identity | private)
    return Audit(folder, network, estimates, bounds, notes, scores)


def _testable(network: Network, scenario: Scenario | None, notes: list[str]) -> list[Side]:
    """Code that a run folder names is never run. A custom mechanism comes from the scenario."""
    sides = [side for side in network.sides if side.has_secret.any()]
    if not isinstance(network.sources.terms.mechanism, CustomMechanism):
        return sides if network.mechanism.protects else []
    notes.append(network.mechanism.caveat)
    own = scenario and scenario.settings.mechanism
    if isinstance(own, CustomMechanism):
        return [replace(side, terms=replace(side.terms, mechanism=own)) for side in sides]
    notes.append("It is not tested. In Python, give `dpot.audit_run` the scenario that names it.")
    return []


def _by_name(network: Network, estimates: Estimates) -> dict[str, Any]:
    side, named = estimates.side, {}
    beliefs = [
        {"likeliest": likeliest, "expected": expected} if math.isfinite(expected) else None
        for likeliest, expected in np.transpose(estimates.beliefs).tolist()
    ]
    for node in np.flatnonzero(side.has_secret).tolist():
        own = beliefs[side.edges_of(node)]
        by_neighbour = dict(zip(network.neighbours(side, node), own, strict=True))
        named[side.names[node]] = own[0] if side.holds[node] == Holds.NODE else by_neighbour
    return named


def _notes(network: Network, estimates: list[Estimates], seeded: bool, telling: int) -> list[str]:
    """`telling` counts the rounds that depended on private values."""
    sides = [side for side in network.sides if side.has_secret.any()]
    if not sides:
        return ["No node has a private value, so there is nothing to audit."]
    notes = []
    if not network.mechanism.protects:
        notes.append(
            "This run is NOT private, and has no ε to test. Keep these estimates, and the trace, "
            "as you would the private values."
        )
    elif seeded:
        notes.append(
            "This run is NOT private: it has a seed. The audit does not use it, but whoever "
            "knows or guesses the seed can take the noise off."
        )
    if network.sources.terms.person is not None:
        notes.append(
            "This run's ε is for one person. It does not hide the nodes' values, so an "
            "eavesdropper is expected to find them."
        )
    if estimates and (heard := estimates[0].rounds) < telling:
        cause = "thinned" if network.options.trace_every > 1 else "cut short"
        notes.append(
            f"The trace is {cause}: only {heard:,} of the {telling:,} rounds that depend on "
            "private values could be replayed. Someone who heard them all would do better."
        )
    for side in sides:
        if not utility_of(side.terms.utility).exact:
            notes.append(
                f"The {side.role}s have a custom utility: it is not attacked, and a linear one "
                "stands in for it in the test of the claim."
            )
    return notes
