"""Release a node's values so that nobody can tell whether one person is behind them.

Everything is first made a whole number, on a grid that follows from public terms. One person then
moves a node's numbers by at most `reach`, summed over them all, and each number gets discrete
Laplace noise of scale reach / ε. What is worked out from the noisy numbers is post-processing.
"""

from fractions import Fraction

import numpy as np

from otnode.model.errors import InputError
from otnode.model.groups import Floats
from otnode.model.side import Holds, Side, Statistic
from otnode.privacy.entropy import Entropy
from otnode.privacy.mechanism import Release
from otnode.privacy.person import laplace
from otnode.privacy.private import PrivateValues

STEPS = 2**20
"""The steps of the grid in a clamp, or in one person's share of a declared sensitivity."""
_KEY_WORDS = 4
_SURE = 2
"""A mean whose count is within this many deviations of zero is passed over."""
_LARGEST = 10**100


def row_tally(statistic: Statistic, value: float) -> int:
    """One row's value on the grid, clamped: at most `STEPS` in size, whatever the row holds."""
    low, high = statistic.low, statistic.high
    value = min(max(value, low), high)
    if statistic.kind == "mean":
        return round((value - low) / (high - low) * STEPS)
    return round(value / max(-low, high) * STEPS)


def tally(statistic: Statistic, rows: int, total: int) -> tuple[int, int]:
    """What is released for `rows` rows whose `row_tally` sum to `total`.

    A mean's number of rows is private too. Its two numbers are the distances from the two ends of
    the clamp, to which each row adds `STEPS` in all: so ε need not be split between them.
    """
    if statistic.kind == "mean":
        return total, rows * STEPS - total
    return rows if statistic.kind == "count" else total, 0


def reach(side: Side, node: int) -> int:
    statistic = side.terms.statistic
    if statistic is None:
        # Rounding each value to the grid can widen a difference by a step. One more is to spare.
        return side.parameters(node) * (STEPS + 2)
    return statistic.rows * (1 if statistic.kind == "count" else STEPS)


def release(side: Side, private: PrivateValues, entropy: Entropy) -> Release:
    found = np.zeros((3, side.groups.edges))
    keys = entropy.words(0, _KEY_WORDS).astype("<u8").T
    for node in np.flatnonzero(side.has_secret).tolist():
        edges, scale = side.edges_of(node), _scale(side, node)
        for edge in range(edges.start, edges.start + side.parameters(node)):
            bits = laplace.Bits(keys[edge].tobytes())
            noisy = [
                one + laplace.sample(scale, bits) for one in _numbers(side, node, private, edge)
            ]
            found[:, edge] = _read(side, node, noisy, laplace.deviation(scale))
        if side.holds[node] == Holds.NODE:  # one draw, which all its edges share
            found[:, edges] = found[:, edges.start, None]
    return Release(*found)


def exact_values(side: Side, private: PrivateValues) -> Floats:
    """What the values would be with no noise. A mean of no rows is the middle of the range."""
    low, high = side.terms.value_range or (-np.inf, np.inf)
    middle = sum(side.terms.value_range or (0.0,)) / 2
    values = np.zeros(side.groups.edges)
    for edge, node in enumerate(side.groups.node.tolist()):
        value, _, rows = _read(side, node, _numbers(side, node, private, edge), 0.0)
        values[edge] = min(max(value, low), high) if rows else middle
    return values


def deviations(side: Side) -> Floats | None:
    """The noise's standard deviation on each edge. None for means, where it depends on the rows."""
    if _is_mean(side):
        return None
    sizes = [
        float(_step(side, node)) * laplace.deviation(_scale(side, node)) if secret else 0.0
        for node, secret in enumerate(side.has_secret)
    ]
    return side.groups.spread(np.array(sizes))


def require_terms(side: Side) -> None:
    statistic = side.terms.statistic
    if side.has_secret.any() and (
        side.terms.levels is not None
        or (statistic is None and side.sensitivity is None)
        or (statistic is not None and statistic.per is not None and side.population is None)
    ):
        raise InputError("protecting a person needs a sensitivity or records, and no levels")


def _is_mean(side: Side) -> bool:
    return side.terms.statistic is not None and side.terms.statistic.kind == "mean"


def _scale(side: Side, node: int) -> Fraction:
    """A person may be in several nodes, and each of them spends its share of that person's ε."""
    assert side.terms.person is not None
    return reach(side, node) * side.terms.person.nodes / Fraction(side.level[node][0])


def _step(side: Side, node: int) -> Fraction:
    """What one step of the grid is worth."""
    statistic = side.terms.statistic
    if statistic is None:
        assert side.sensitivity is not None
        return Fraction(float(side.sensitivity[node])) / (STEPS * side.parameters(node))
    step = Fraction(1)
    if statistic.kind == "sum":
        step = Fraction(max(-statistic.low, statistic.high)) / STEPS
    if statistic.per is not None and side.population is not None:
        step *= Fraction(statistic.per) / Fraction(float(side.population[node]))
    return step


def _numbers(side: Side, node: int, private: PrivateValues, edge: int) -> list[int]:
    if side.terms.statistic is not None:
        return list(private.tallies()[edge][: 2 if _is_mean(side) else 1])
    low, high = side.terms.value_range or (0.0, 0.0)
    # Clipping brings no two values further apart.
    value = min(max(float(private.reveal()[edge]), low), high)
    return [round(Fraction(value) / _step(side, node))]


def _read(
    side: Side, node: int, numbers: list[int], deviation: float
) -> tuple[float, float, float]:
    """The value that some numbers stand for, its noise's variance, and its weight in rows."""
    statistic = side.terms.statistic
    if statistic is None or statistic.kind != "mean":
        step = _step(side, node)
        value = min(max(numbers[0] * step, Fraction(-_LARGEST)), Fraction(_LARGEST))
        return float(value), min(float(step) * deviation, _LARGEST) ** 2, 1.0
    if (both := sum(numbers)) <= _SURE * deviation * 2**0.5:
        return 0.0, 0.0, 0.0
    share, width = min(max(numbers[0] / both, 0.0), 1.0), statistic.high - statistic.low
    variance = (share**2 + (1 - share) ** 2) * (width * deviation / both) ** 2
    return statistic.low + share * width, variance, both / STEPS
