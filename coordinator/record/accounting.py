"""What a run costs each node, and what that figure means. It follows from public values."""

import math
from collections import Counter
from functools import cache
from typing import Any

from coordinator.network.network import Network
from otnode.model.side import Holds, Side, limit_to_json
from otnode.privacy.mechanisms import mechanism_of

DELTA = 1e-6
ALMOST_NOTHING = 5.0
"""From this ε up, a choice between two values can be made rightly more than 99% of the time."""


def costs(side: Side, node: int) -> dict[str, float | None]:
    """None stands for no privacy at all."""
    epsilon = side.epsilon(node)
    parameters = int(side.degree[node]) if side.holds[node] == Holds.EDGE else 1
    together = mechanism_of(side.terms.mechanism).together(parameters)
    return {
        "epsilon": limit_to_json(epsilon),
        "epsilon_at_delta": limit_to_json(min(epsilon, tight_epsilon(side.schedule(node)))),
        "epsilon_all_parameters": limit_to_json(epsilon * together),
    }


@cache
def tight_epsilon(schedule: tuple[float, ...], delta: float = DELTA) -> float:
    """The ε at which a series of pure releases is (ε, δ)-private. Infinite where composing them
    gains nothing over their sum: for one release, or for very weak ones."""
    if len(schedule) < 2 or max(schedule) > 30:
        return math.inf
    from dp_accounting.pld import common, privacy_loss_distribution

    repeats = Counter(schedule)
    # Losses are rounded up to this grid, on which a constant β lies exactly.
    grid = schedule[0] if len(repeats) == 1 else math.fsum(schedule) / 50_000
    total = privacy_loss_distribution.identity(grid)
    for beta, count in repeats.items():
        release = privacy_loss_distribution.from_privacy_parameters(
            common.DifferentialPrivacyParameters(beta, 0), grid
        )
        total = total.compose(release.self_compose(count) if count > 1 else release)
    return float(total.get_epsilon_for_delta(delta))


def account(network: Network, seeded: bool, spent: dict[str, float | None]) -> dict[str, Any]:
    """The privacy entries of `summary.json`. `spent` is what deployed nodes' ledgers say."""
    nodes = {side.names[node]: costs(side, node) for side, node in network.nodes()}
    for name, total in spent.items():
        nodes[name]["epsilon_all_runs"] = total
    epsilon = {name: entry["epsilon"] for name, entry in nodes.items()}
    meaning = _meaning(network, seeded, max(value or 0.0 for value in epsilon.values()))
    return {
        "private": network.mechanism.protects and not seeded,
        "seeded": seeded,
        "meaning": f"{meaning} {network.mechanism.caveat}".strip(),
        "advice": next(filter(None, map(network.mechanism.advice, network.sides)), None),
        "delta": DELTA,
        "epsilon": epsilon,
        "privacy": nodes,
    }


def _meaning(network: Network, seeded: bool, epsilon: float) -> str:
    if not network.has_secrets:
        return "No node has a private value, so there is nothing to protect."
    if not network.mechanism.protects:
        return "This run is NOT private: with no mechanism, the proposals give the values away."
    if seeded:
        return (
            "This run is NOT private: it has a seed, and whoever knows or guesses the seed can "
            f"take the noise off. Without one, ε would be {epsilon:.6g}."
        )
    sure = math.ceil(1000 / (1 + math.exp(-epsilon))) / 10
    opening = f"ε = {epsilon:.6g}"
    guess = "someone torn evenly between two values of one parameter, who saw all that was sent,"
    if epsilon >= ALMOST_NOTHING:
        return f"{opening} protects almost nothing: {guess} might be right over 99% of the time."
    return f"{opening} means that {guess} would pick the true one at most {sure:g}% of the time."
