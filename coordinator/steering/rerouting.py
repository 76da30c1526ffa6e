"""Find the least freight, where priority weights hid it from the stopping rule.

Whatever a private value or fairness bears on stays as the nodes agreed it. The rest is a linear
programme in public values, which the simplex method solves whatever the weights.
"""

import numpy as np

from coordinator.network.network import BOUND_TOLERANCE, Network
from coordinator.network.priorities import (
    DROWNS,
    REROUTED_EDGES,
    declared_worth,
    freight,
    is_rerouted_in_full,
)
from coordinator.network.programme import incidence, node_bounds
from coordinator.network.scales import Scales
from otnode.model.errors import RunError
from otnode.model.groups import Floats

_DEAREST = 1e15


def is_drowned(network: Network, plan: Floats) -> bool:
    if network.edges > REROUTED_EDGES or not plan.any():
        return False
    worth = (np.abs(network.public) + declared_worth(network))[plan > 0].max()
    return bool(worth > DROWNS * freight(network))


def rerouted(network: Network, plan: Floats) -> Floats:
    """The plan with the most public worth among those that no private value tells from `plan`."""
    from scipy.optimize import milp

    fixed = network.privately_routed
    held = [side.has_secret | (side.weight is not None) for side in network.sides]
    if fixed.all():
        return plan
    rows, size, (least, most) = incidence(network), Scales(network).size, node_bounds(network)
    totals, kept = rows @ plan, np.concatenate(held)
    least = np.where(kept, totals, np.minimum(least, totals))
    most = np.where(kept, totals, np.maximum(most, totals))
    # Amounts are in units of each edge's size, and totals in that of the node's largest edge.
    rows = rows.multiply(size).tocsr()
    unit = rows.max(axis=1).toarray().ravel()
    unit[unit == 0] = 1
    worth = np.where(fixed, 0, network.public) * size
    money = max(freight(network) * np.median(size), worth.max() / _DEAREST)
    found = milp(
        -np.maximum(worth / money, -1e3 * _DEAREST),
        constraints=(rows.multiply(1 / unit[:, None]), least / unit, most / unit),
        bounds=tuple(np.where(fixed, plan, limit) / size for limit in network.limits),
    )
    if found.success:
        better: Floats = np.where(fixed, plan, np.clip(found.x * size, *network.limits))
        if network.violation(better) <= BOUND_TOLERANCE:
            return better
    if is_rerouted_in_full(network):  # so nobody was warned
        raise RunError("the largest costs or utilities hide the others: make them smaller")
    return plan
