"""Nodes that play as if their values were other than they are, and what that does to the rest."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from coordinator.network.names import listed
from coordinator.network.shortage import remaining
from coordinator.record.wording import row
from dpot.checking.preparation import Prepared
from dpot.engines import inline
from dpot.engines.options import RunOptions
from dpot.results.private_folder import PRIVATE, WARNING, private_folder
from otnode.disk.files import reading_json, write_json
from otnode.model.errors import RunError
from otnode.model.groups import Floats
from otnode.privacy.private import PrivateValues
from otnode.step.utilities import utility_of

FORMAT = 1
LYING_FILE = "misstatement.json"
_MOST_PAIRS = 10
_EDGES_IN_ALL = 20_000


def as_stated(prepared: Prepared, misstates: Mapping[str, float]) -> Prepared:
    """A liar is simply handed other values, so nothing that it logs or sends can mark it out."""
    if not misstates:
        return prepared
    values = {role: held.reveal().copy() for role, held in prepared.private.items()}
    for side, node in prepared.network.nodes():
        if side.names[node] in misstates:
            values[side.role][side.edges_of(node)] = misstates[side.names[node]]
    stated = {
        role: PrivateValues(values[role], held.tallies(), held.dated, held.paid)
        for role, held in prepared.private.items()
    }
    return replace(prepared, private=stated)


def report_lies(out: Path, prepared: Prepared, options: RunOptions, absent: Sequence[str]) -> None:
    """Compare runs with and without the lies, among the nodes that stayed.

    Both runs of a pair draw the same noise, which would otherwise swamp the difference. Real noise
    cannot be drawn twice, so a run that had it is stood in for by several seeded pairs.
    """
    network, liars = remaining(prepared.network, absent), options.misstates
    honest = replace(prepared, network=network)
    seeds = [options.seed]
    if options.seed is None and network.mechanism.protects:
        pairs = min(_MOST_PAIRS, 1 + _EDGES_IN_ALL // network.edges)
        seeds = [secrets.randbits(63) for _ in range(pairs)]
    found: dict[str, Any] = {"format": FORMAT, "warning": WARNING, "misstates": dict(liars)}
    try:
        (amount, utility), (honest_amount, honest_utility) = (
            np.mean([_shares(honest, _plan(played, seed)) for seed in seeds], axis=0)
            for played in (as_stated(honest, liars), honest)
        )
    except RunError as error:
        found["failed"] = str(error)
    else:
        gained, lied = utility - honest_utility, np.array([name in liars for name in network.names])
        columns = {"amount": amount, "honest_amount": honest_amount, "utility": utility}
        columns |= {"honest_utility": honest_utility, "gained": gained}
        found |= {
            "pairs": len(seeds),
            "liars_gained": float(gained[lied].sum()),
            "others_lost": float(0.0 - gained[~lied].sum()),
            "nodes": {
                name: {key: float(column[at]) for key, column in columns.items()}
                for at, name in enumerate(network.names)
            },
        }
    write_json(private_folder(out) / LYING_FILE, found)


def describe_lies(out: Path) -> str:
    with reading_json(path := out / PRIVATE / LYING_FILE, FORMAT) as found:
        if "failed" in found:
            return row("Lying", f"Its effect was not measured: {found['failed']}.")
        gained, lost = found["liars_gained"], found["others_lost"]
        return row(
            "Lying",
            f"{listed(list(found['misstates']))} {'gained' if gained >= 0 else 'lost'} "
            f"{abs(gained):,.4g} in true utility, and the others "
            f"{'lost' if lost >= 0 else 'gained'} {abs(lost):,.4g}. Each node's figures: {path}",
        )


def _plan(prepared: Prepared, seed: int | None) -> Floats:
    outcome, _ = inline.negotiate(prepared, seed, lambda _: None)
    if outcome.plan is None:
        raise RunError(outcome.reason)
    return outcome.plan


def _shares(prepared: Prepared, plan: Floats) -> Floats:
    """Each node's total, and its true utility. A source bears its edges' costs and public gains."""
    network, shares = prepared.network, []
    for side, node in network.nodes():
        amounts, own = plan[network.edges_of(side, node)], side.edges_of(node)
        utility = float(side.public[own] @ amounts)
        if side.has_secret[node]:
            values = prepared.private[side.role].reveal()[own]
            utility += utility_of(side.terms.utility).value(amounts, values)
        shares.append((amounts.sum(), utility))
    return np.array(shares).T
