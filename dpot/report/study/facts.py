"""What a report is made from: a run's public record and, on request, the truth behind it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coordinator.network.description import read_network
from coordinator.network.network import Network
from coordinator.record import results
from coordinator.record.accounting import Statement, statement
from dpot.model.scenario import Scenario
from dpot.report.study.standing import DUST, Standing, snapped, standing
from dpot.results.logs import COORDINATOR_LABEL, LogReader
from dpot.results.matching import matched
from dpot.results.planner import Planner
from dpot.results.result import find_run
from dpot.results.text import number, shown
from otnode.disk.files import reading_json
from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Role, limit_from_json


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


@dataclass(frozen=True, eq=False)
class Facts:
    """`plan` is as it is shown. `unit` is the unit of privacy. That of the amounts is `measure`."""

    folder: Path
    network: Network
    plan: Floats | None
    truth: Truth | None
    run: str
    date: date | None
    period: str | None
    status: str
    reason: str
    rounds: int
    absent: set[str]
    shortfall: dict[str, float]
    seeded: bool
    unit: str
    statement: Statement
    advice: str
    delta: float
    spent: dict[str, Spent]
    waited_for: dict[str, float]
    steady: bool

    @property
    def has_secrets(self) -> bool:
        return self.network.has_secrets

    @property
    def noised(self) -> bool:
        """Whether any noise went into the plan."""
        return self.has_secrets and self.network.mechanism.protects

    @property
    def protected(self) -> bool:
        """Whether there are private values, and this run's own ε holds for them."""
        return self.noised and not self.seeded

    @property
    def timed(self) -> bool:
        """Whether times may be shown: they give no more away than the rest of the page."""
        return self.steady or not self.protected

    @property
    def measure(self) -> str:
        return shown(self.network.display.unit or "units", 40)

    def amount(self, value: float) -> str:
        text = number(value)
        return "1 unit" if (text, self.measure) == ("1", "units") else f"{text} {self.measure}"

    @cached_property
    def standings(self) -> dict[Role, Standing]:
        network = self.network
        return {
            side.role: standing(network, side, self.plan, self.absent) for side in network.sides
        }

    @cached_property
    def keeps_bounds(self) -> bool:
        """Of the plan as read back, so that an edited plan.csv is not vouched for."""
        if self.plan is None:
            return True
        network, present = self.network, np.ones(self.network.edges, dtype=bool)
        for role, nodes in self.standings.items():
            cuts = np.array([self.shortfall.get(name, 0.0) for name in nodes.side.names])
            over = nodes.totals > nodes.side.maximum * (1 + DUST)
            if over.any() or (nodes.short > cuts + DUST * nodes.asked).any():
                return False
            present &= ~nodes.absent[network.ends(role)]
        least, most = network.limits
        within = (self.plan >= least * present * (1 - DUST)) & (self.plan <= most * (1 + DUST))
        return bool(within.all())


def gather(run: Path, scenario: Scenario | None = None) -> Facts:
    """Without a scenario, nothing under the run's private folder is opened."""
    folder = find_run(run)
    if not (folder / results.SUMMARY_FILE).exists():
        raise InputError(f"{folder}: this run has not ended, or was killed before it could say so")
    network = read_network(folder)
    converged = results.read_summary(folder)["status"] == "converged"
    plan = results.read_plan(folder, network) if converged else None
    truth = None if scenario is None else _truth(network, Planner(matched(scenario, network)), plan)
    with reading_json(folder / results.SUMMARY_FILE, results.FORMAT) as summary:
        return Facts(
            folder=folder,
            network=network,
            plan=None if plan is None else _dusted(network, plan),
            truth=truth,
            run=str(summary["run"]),
            date=date.fromisoformat(summary["date"]) if "date" in summary else _logged(folder),
            period=summary.get("period") and str(summary["period"]),
            status=str(summary["status"]),
            reason=str(summary["reason"]),
            rounds=int(summary["rounds"]),
            absent=set(summary.get("absent", ())),
            shortfall={name: float(cut) for name, cut in summary.get("shortfall", {}).items()},
            seeded=bool(summary["seeded"]),
            unit=str(summary.get("unit", "value")),
            spent={name: _spent(summary["privacy"][name]) for name in network.names},
            statement=statement(summary),
            advice=str(summary["advice"] or ""),
            delta=float(summary["delta"]),
            # In release 0.1.0, which gave no grade, the work of a noisy round followed the values.
            steady=all(map(network.mechanism.steady, network.sides))
            and ("grade" in summary or not network.mechanism.noisy),
            waited_for={name: float(seconds) for name, seconds in summary["waited_for"].items()},
        )


def coordinator_log(folder: Path) -> list[dict[str, Any]]:
    reader = LogReader(COORDINATOR_LABEL, folder / results.LOGS / results.COORDINATOR_LOG)
    return [entry for _, entry in reader.new_entries()]


def _logged(folder: Path) -> date | None:
    """The day of a run whose summary is too old to give it."""
    entries = coordinator_log(folder)
    return datetime.fromtimestamp(entries[-1]["time"], UTC).date() if entries else None


def _spent(entry: dict[str, Any]) -> Spent:
    keys = ("epsilon", "epsilon_at_delta", "epsilon_all_parameters")
    figures = (*(entry[key] for key in keys), entry.get("epsilon_all_runs", 0))
    return Spent._make(map(limit_from_json, figures))


def _dusted(network: Network, plan: Floats) -> Floats:
    """A solver leaves traces on edges that it does not use, and stops just short of limits."""
    if (plan == np.rint(plan)).all():
        return plan
    scale = np.full(network.edges, plan.max())
    for side in network.sides:
        smallest = np.where(side.minimum > 0, side.minimum, side.maximum)
        scale = np.minimum(scale, smallest[network.ends(side.role)])
    caps = (side.maximum[network.ends(side.role)] for side in network.sides)
    return snapped(np.where(np.abs(plan) <= 1e-8 * scale, 0.0, plan), *caps, *network.limits)


def _truth(network: Network, planner: Planner, plan: Floats | None) -> Truth:
    plans = {"Blind plan": planner.blind, "This plan": plan, "Central planner": planner.best}
    utilities = {name: planner.utility(one) for name, one in plans.items() if one is not None}
    gain = None if plan is None else planner.gain(plan)
    return Truth(_dusted(network, planner.best), utilities, gain)
