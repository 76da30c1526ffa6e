"""What the trace shows of the values that the nodes bargained with.

Each proposal was optimal for its node. So one that could have sent more on an edge, and did not,
values a unit there at most at its price. One that could have sent less values it at least so.
"""

import numpy as np

from coordinator.record.trace import TRACE_FILE, replayed
from dpot.answers.finished import Finished
from otnode.model.groups import Floats
from otnode.model.side import Holds, Role
from otnode.step.utilities import utility_of

_ROUNDING = 1e-12
_ON_BOUND = 1e-9


def bargained_values(run: Finished) -> dict[Role, Floats] | None:
    """For each side, two rows: the least and the most that its value on each edge can have been.
    None unless every node played one constant value for a unit, within fixed bounds, all along."""
    network, path = run.network, run.folder / TRACE_FILE
    sides = [side for side in network.sides if side.has_secret.any()]
    found: dict[Role, Floats] = {side.role: np.zeros((2, network.edges)) for side in network.sides}
    if not sides:
        return found
    if network.noisy_rounds or network.options.absent == "drop" or not path.exists():
        return None
    if any(utility_of(s.terms.utility).curved or not s.terms.solved_exactly for s in sides):
        return None
    for side in sides:
        declared = side.terms.value_range if network.mechanism.protects else None
        found[side.role].T[:] = declared or (-np.inf, np.inf)
    least, most = network.limits
    for asked in replayed(path, network.edges):
        for side in sides:
            source, ends = side.role == "source", network.ends(side.role)
            sent = asked.round.source if source else asked.round.target
            public = network.public if source else network.fairness_slope(sent)
            pull, total = asked.pull[side.role], network.totals(side, sent)
            price = asked.eta * sent - pull - public
            blur = _ROUNDING * (asked.eta * total[ends] + np.abs(pull) + np.abs(public))
            fell = (total > side.minimum * (1 + _ON_BOUND))[ends] & (sent > least * (1 + _ON_BOUND))
            rose = (total < side.maximum * (1 - _ON_BOUND))[ends] & (sent < most * (1 - _ON_BOUND))
            low, high = found[side.role]
            np.maximum(low, price - blur, out=low, where=fell)
            np.minimum(high, price + blur, out=high, where=rose)
    for side in sides:
        ends, (low, high) = network.ends(side.role), found[side.role]
        single = side.holds[ends] == Holds.NODE
        for limits, tightest, start in ((low, np.maximum, -np.inf), (high, np.minimum, np.inf)):
            shared = np.full(len(side.names), start)
            tightest.at(shared, ends, limits)
            limits[single] = shared[ends][single]
        found[side.role][:, ~side.has_secret[ends]] = 0.0
        if (low - high > 1e-6 * np.abs(low) + _ON_BOUND).any():  # some node did not play so
            return None
    return found
