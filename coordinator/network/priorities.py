"""Priority weights so large that a relative tolerance cannot see the freight beside them."""

import math

import numpy as np

from coordinator.network.network import Network
from coordinator.network.scales import Scales
from otnode.model.groups import Floats

DROWNS = 1e3
"""From this ratio of worth to `freight`, a plan is rerouted."""

REROUTED_EDGES = 200_000
_DOUBTFUL = 1e4
_BEYOND_DOUBLES = 1e13
_SAMPLE = 20_000
_DUST = 2.0**-50


def freight(network: Network) -> float:
    """How far public worth varies among a node's edges of like priority. Infinite if it does not.

    That is a low gap between neighbouring worths, times the number of such gaps at the node.
    """
    found = math.inf
    for side in network.sides:
        ends = network.ends(side.role)
        # On a large network a sample of the nodes tells as much.
        some = np.flatnonzero(ends % (1 + network.edges // _SAMPLE) == 0)
        order = some[np.lexsort((network.public[some], ends[some]))]
        ends, worth = ends[order], network.public[order]
        gaps = np.diff(worth)
        real = (np.diff(ends) == 0) & (gaps > _DUST * np.abs(worth[1:]))
        if real.any():
            nodes = ends[1:][real]
            spreads = gaps[real] * np.bincount(nodes)[nodes]
            found = min(found, float(np.quantile(spreads, 0.25, method="lower")))
    return found


def fair_worth(network: Network) -> Floats:
    """What fairness adds to a unit on each edge, in a middling plan."""
    if network.targets.weight is None:
        return np.zeros(network.edges)
    return network.fairness_slope(Scales(network).opening_amount())


def declared_worth(network: Network) -> Floats:
    """The most that a unit on each edge adds to its public worth, where that is declared."""
    worth = fair_worth(network)
    for side in network.sides:
        if side.terms.value_range is not None:
            worth += side.has_secret[network.ends(side.role)] * side.terms.value_range[1]
    return worth


def is_rerouted_in_full(network: Network) -> bool:
    hidden = network.has_secrets or network.targets.terms.fairness
    return not hidden and network.edges <= REROUTED_EDGES


def doubt_about_freight(network: Network, worth: Floats) -> str | None:
    """A warning, unless the plan is sure to heed the freight. `worth` adds to the public worth."""
    public, top = network.public, float((network.public + worth).max())
    if top <= 0 or not np.ptp(public):
        return None
    spread = freight(network)
    if top <= (_BEYOND_DOUBLES if is_rerouted_in_full(network) else _DOUBTFUL) * spread:
        return None
    return (
        f"a unit can be worth {top:.3g}, and routes differ by about {spread:.3g}, so the plan may "
        "not have the least freight. If that matters, scale the priorities down"
    )
