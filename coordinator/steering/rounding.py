"""Finish a plan, and round it to whole numbers within every bound. It reads public values only."""

import numpy as np

from coordinator.network.network import Network
from coordinator.network.programme import incidence, node_bounds
from coordinator.steering.packs import whole_packs
from coordinator.steering.polishing import polished
from coordinator.steering.rerouting import is_drowned, rerouted
from otnode.model.errors import RunError
from otnode.model.groups import Floats

_NEW_EDGE = 1000.0


def finished(network: Network, plan: Floats) -> Floats:
    """The plan as it is handed out."""
    plan = polished(network, plan)
    if is_drowned(network, plan):
        plan = polished(network, rerouted(network, plan))
    if network.pack is not None:
        return whole_packs(network, plan)
    return whole_units(network, plan) if network.options.whole_units else plan


def whole_units(network: Network, plan: Floats) -> Floats:
    """The nearest whole plan in which each amount, and each node's total, is rounded up or down.

    With whole bounds one exists, because flow problems have whole vertices. A plan may pass a
    bound by its tolerance, which on a huge bound is several units: then amounts move further.
    """
    plan = np.clip(plan, *network.limits)
    if (plan == np.floor(plan)).all() and network.violation(plan) == 0:
        return plan
    for slack in (0, *(4**power for power in range(20))):
        if (rounded := _nearest(network, plan, slack)) is not None:
            return rounded
    raise RunError("no plan in whole units keeps every bound")


def _nearest(network: Network, plan: Floats, slack: int) -> Floats | None:
    import scipy.sparse
    from scipy.optimize import linprog

    floor = np.floor(plan)
    edges = np.arange(network.edges) if slack else np.flatnonzero(plan > floor)
    part, count = (plan - floor)[edges], len(edges)
    # Three moves from the floor: up to the ceiling, further up, and down.
    cost = np.concatenate([1 - 2 * part, np.where(plan[edges] > 0, 1, _NEW_EDGE), np.ones(count)])
    if not count:
        return None
    above, below = network.limits.maximum - np.ceil(plan), floor - network.limits.minimum
    most = np.concatenate([part > 0, *np.minimum([above[edges], below[edges]], slack)])
    member = incidence(network)
    moves = scipy.sparse.hstack([member[:, edges], member[:, edges], -member[:, edges]])
    total, base = member @ plan, member @ floor
    low, high = (
        np.clip(end, *node_bounds(network)) - base
        for end in (np.floor(total) - slack, np.ceil(total) + slack)
    )
    found = linprog(
        cost,
        scipy.sparse.vstack([moves, -moves]),
        np.concatenate([high, -low]),
        bounds=np.column_stack([np.zeros(3 * count), most]),
        method="highs-ds",
    )
    if found.status != 0:
        return None
    up, further, down = np.rint(found.x).reshape(3, count)
    floor[edges] += up + further - down
    return floor if network.violation(floor) == 0 else None
