"""What a report is made from: a run's public record and, on request, the truth behind it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from coordinator.network.description import read_network
from coordinator.network.network import Network
from coordinator.network.shortage import remaining
from coordinator.record import results
from coordinator.record.accounting import Statement, statement
from coordinator.steering.polishing import polished
from dpot.model.scenario import Scenario
from dpot.report.study.standing import DUST, Standing, standing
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
    def remembers(self) -> bool:
        """Whether the plan draws on earlier periods' releases too."""
        statistics = (side.terms.statistic for side in self.network.sides)
        return any(statistic is not None and statistic.memory > 0 for statistic in statistics)

    @property
    def revealed(self) -> float:
        """The ε that covers this run's plan and messages."""
        own = max(spent.one for spent in self.spent.values())
        return max(own, self.statement.epsilon) if self.remembers else own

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
        plan = self.plan
        return plan is None or (plan.min() >= 0 and self.remaining.violation(plan) <= DUST)

    @cached_property
    def remaining(self) -> Network:
        """The network that the plan was made for."""
        return remaining(self.network, self.absent)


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
        # Release 0.1.0 gave no grade. It left the solver's dust in a plan, and the work of its
        # noisy rounds followed the private values.
        old = "grade" not in summary
        return Facts(
            folder=folder,
            network=network,
            plan=_clean(network, plan) if old and plan is not None else plan,
            truth=truth,
            run=str(summary["run"]),
            date=date.fromisoformat(summary["date"]) if "date" in summary else _logged(folder),
            period=summary.get("period") and str(summary["period"]),
            status=str(summary["status"]),
            reason=str(summary["reason"]),
            rounds=int(summary["rounds"]),
            absent=set(summary.get("absent", ())),
            seeded=bool(summary["seeded"]),
            unit=str(summary.get("unit", "value")),
            spent={name: _spent(summary["privacy"][name]) for name in network.names},
            statement=statement(summary),
            advice=str(summary["advice"] or ""),
            delta=float(summary["delta"]),
            steady=all(map(network.mechanism.steady, network.sides))
            and not (old and network.mechanism.noisy),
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


def _clean(network: Network, plan: Floats) -> Floats:
    whole = (plan == np.rint(plan)).all()
    return plan if whole or network.violation(plan) > DUST else polished(network, plan)


def _truth(network: Network, planner: Planner, plan: Floats | None) -> Truth:
    plans = {"Blind plan": planner.blind, "This plan": plan, "Central planner": planner.best}
    utilities = {name: planner.utility(one) for name, one in plans.items() if one is not None}
    gain = None if plan is None else planner.gain(plan)
    return Truth(_clean(network, planner.best), utilities, gain)
