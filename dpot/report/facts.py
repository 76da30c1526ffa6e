"""What a report is made from: a run's public record and, on request, the truth behind it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from coordinator.network.description import read_network
from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.record import results
from dpot.model.scenario import Scenario
from dpot.results.matching import matched
from dpot.results.planner import Planner
from dpot.results.result import open_run
from otnode.disk.files import reading_json
from otnode.model.groups import Flags, Floats, Ints
from otnode.model.side import Side, limit_from_json


class Spent(NamedTuple):
    """A node's ε for one parameter, at δ, for all its parameters, and over all its runs."""

    one: float
    at_delta: float
    together: float
    all_runs: float


@dataclass(frozen=True)
class Truth:
    """Computed from private values. `utilities` is by plan, and holds those that exist."""

    best: Floats
    utilities: dict[str, float]
    gain: float | None


@dataclass(frozen=True)
class Facts:
    folder: Path
    network: Network
    plan: Floats | None
    truth: Truth | None
    run: str
    status: str
    reason: str
    rounds: int
    seeded: bool
    meaning: str
    advice: str
    delta: float
    spent: dict[str, Spent]
    waited_for: dict[str, float]

    @property
    def has_secrets(self) -> bool:
        return self.network.has_secrets

    @property
    def protected(self) -> bool:
        """Whether there are private values, and the stated ε holds for them."""
        return self.has_secrets and self.network.mechanism.protects and not self.seeded


def gather(run: Path, scenario: Scenario | None) -> Facts:
    result = open_run(run).in_public_order()
    folder = result.folder or run
    network, plan = read_network(folder), result.plan if result.status == "converged" else None
    truth = None if scenario is None else _truth(Planner(matched(scenario, network)), plan)
    with reading_json(folder / results.SUMMARY_FILE, results.FORMAT) as summary:
        keys = ("epsilon", "epsilon_at_delta", "epsilon_all_parameters")
        entries = {name: summary["privacy"][name] for name in network.names}
        return Facts(
            folder=folder,
            network=network,
            plan=plan,
            truth=truth,
            run=str(summary["run"]),
            status=str(summary["status"]),
            reason=str(summary["reason"]),
            rounds=int(summary["rounds"]),
            seeded=bool(summary["seeded"]),
            meaning=str(summary["meaning"]),
            advice=str(summary["advice"] or ""),
            delta=float(summary["delta"]),
            spent={
                name: Spent._make(
                    limit_from_json(figure)
                    for figure in (*(entry[key] for key in keys), entry.get("epsilon_all_runs", 0))
                )
                for name, entry in entries.items()
            },
            waited_for={name: float(seconds) for name, seconds in summary["waited_for"].items()},
        )


def on_bounds(side: Side, totals: Floats) -> tuple[Flags, Flags]:
    """Which nodes are at their minimum, and which at their maximum."""
    near = 100 * BOUND_TOLERANCE
    return totals <= side.minimum * (1 + near), totals >= side.maximum * (1 - near)


def largest_first(*columns: Floats) -> Ints:
    """By the first column, then the next. Amounts that differ only by the solver's dust tie."""
    with np.errstate(divide="ignore"):
        return np.lexsort(-np.round(np.log(np.abs(columns[::-1])), 4))


def _truth(planner: Planner, plan: Floats | None) -> Truth:
    plans = {"Blind plan": planner.blind, "This plan": plan, "Central planner": planner.best}
    utilities = {name: planner.utility(one) for name, one in plans.items() if one is not None}
    # A solver leaves dust on edges that it does not use.
    best = np.where(planner.best > 1e-8 * planner.best.max(), planner.best, 0.0)
    return Truth(best, utilities, None if plan is None else planner.gain(plan))
