"""Read and check a scenario in one pass, and say in plain words what it holds."""

import os
import textwrap
from collections.abc import Iterator

import numpy as np

from coordinator.network.network import Network
from coordinator.record.accounting import account
from dpot.checking import check, local_problems
from dpot.reading import Reading, read
from otnode.model.errors import InputError
from otnode.model.side import Holds, Side
from otnode.step.utilities import utility_of


def review(path: str | os.PathLike[str], period: str | None = None) -> tuple[list[str], list[str]]:
    """The account's lines and the warnings. Only warnings about records depend on private data.

    Raises `InputError` with the problems of reading and of validation together.
    """
    reading = read(path, period=period)
    if reading.findings.problems:
        raise InputError(*reading.findings.problems, *_further_problems(reading))
    checked = check(reading.scenario)
    files = [f"  {line}" for line in reading.findings.account]
    lines = [f"{reading.scenario.name}: no problems found", *files]
    return [*lines, *_account(checked.prepared.network)], checked.warnings


def _further_problems(reading: Reading) -> list[str]:
    if reading.whole:
        try:
            check(reading.scenario)
        except InputError as error:
            return list(error.problems)
        return []
    # What is missing from a half-read scenario is no problem of its own: a cell that could not
    # be read counts as blank, and a table as empty.
    reported = {problem.partition(": ")[0] for problem in reading.findings.problems}
    if not len(reading.scenario.edges.source):
        reported.add(reading.scenario.edges.origin.file)
    return [p for p in local_problems(reading.scenario) if p.partition(": ")[0] not in reported]


def _account(network: Network) -> Iterator[str]:
    for side, verb in zip(network.sides, ("send", "receive"), strict=True):
        low, high = side.minimum.sum(), side.maximum.sum()
        amount = f"{low:.10g} to {high:.10g}" if np.isfinite(high) else f"{low:.10g} or more"
        yield f"{side.role}s    {len(side.names):,}, which {verb} {amount} in all"
    possible = len(network.source_names) * len(network.target_names)
    yield f"edges      {network.edges:,} of {possible:,} possible"
    private = [_private(side) for side in network.sides if side.has_secret.any()]
    yield f"private    {'; '.join(private) or 'nothing'}"
    rounds = f", {network.noisy_rounds:,} noisy round(s)" if network.noisy_rounds else ""
    yield f"mechanism  {network.mechanism.name}{rounds}"
    if private:
        yield f"total ε    {_total(network)}"
    said = account(network, False, {})
    if said["period"]:
        yield f"period     {said['period']}"
    for at, text in enumerate(filter(None, [said["protects"], *said["assumptions"]])):
        yield textwrap.fill(
            text, 96, initial_indent=f"{'' if at else 'protected':11}", subsequent_indent=" " * 11
        )


def _private(side: Side) -> str:
    kinds = {Holds.NODE: "one value each", Holds.EDGE: "a value for each edge"}
    counts = {
        kind: int((side.holds[side.has_secret] == held).sum()) for held, kind in kinds.items()
    }
    held = " and ".join(f"{n:,} {side.role}(s) with {kind}" for kind, n in counts.items() if n)
    terms = side.terms
    span = "no range"
    if terms.value_range is not None:
        span = f"range {terms.value_range[0]:.10g} to {terms.value_range[1]:.10g}"
        span += f" in {terms.levels} levels" if terms.levels else ""
    if terms.statistic is not None:
        span += f", the {terms.statistic.kind} of its records"
    return f"{held} ({utility_of(terms.utility).name}, {span})"


def _total(network: Network) -> str:
    if not network.mechanism.protects:
        return "unlimited: the run reveals the private values"
    examples = {s.level[node]: (s, node) for s, node in network.nodes() if s.has_secret[node]}
    totals = [side.epsilon(node) for side, node in examples.values()]
    each = "one person" if network.sources.terms.person else "each private value"
    low, high = f"{min(totals):.10g}", f"{max(totals):.10g}"
    return f"{high} for {each}" if low == high else f"{low} to {high}, by node"
