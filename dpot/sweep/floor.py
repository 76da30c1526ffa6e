"""A utility that no trial can fall below. The higher it is, the fewer seeds a sweep needs."""

import math

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

from coordinator.network.network import Network
from coordinator.network.programme import incidence, node_bounds
from dpot.checking.preparation import Prepared
from otnode.model.groups import Floats
from otnode.step.utilities import utility_of

_FAR = 1e15


def floor_of(prepared: Prepared, played: Network) -> float:
    """The worst plan's utility, or less. Minus infinity if plans can be as bad as one likes.

    `played` is the network as the nodes bargain on it. A concave utility lies above its chord from
    0 to the most that the edge can carry.
    """
    import cvxpy as cp

    network = prepared.network
    most = np.minimum(*(side.maximum[network.ends(side.role)] for side in network.sides))
    most = np.minimum(most, network.limits.maximum)
    most = np.where(most > 0, np.minimum(most, _FAR), 1.0)
    start, slope = 0.0, network.public.copy()
    for side in network.sides:
        ends = network.ends(side.role)
        if (held := side.has_secret[ends]).any():
            values = prepared.private[side.role].reveal()[np.argsort(network.order[side.role])]
            utility = utility_of(side.terms.utility)
            none, full = (
                utility.expression(cp.Constant(amounts[held]), values[held]).value
                for amounts in (np.zeros_like(most), most)
            )
            start += float(none.sum())
            slope[held] += (full - none) / most[held]
        if side.weight is not None:
            total = np.minimum(side.maximum, network.totals(side, most))
            share = np.maximum(total / side.weight, 1e-12)
            slope += side.terms.fairness * (np.log1p(share) / share)[ends]
    if not np.isfinite(slope).all():
        return -math.inf
    return start + _least(network, slope, _what_optima_keep(played))


def _what_optima_keep(network: Network) -> tuple[Floats, float] | None:
    """A limit (row, most) that rules out plans which no values in the range would lead to.

    Nodes that bargain with a copy reach a plan that is optimal for it. So at the top of the range
    that plan is worth as much as any is at the bottom. That keeps it off a prohibitive cost.
    """
    if not network.mechanism.keeps_copy or network.pack is not None:
        return None
    bottom, top = network.public.copy(), network.public.copy()
    for side in network.sides:
        if side.terms.fairness or utility_of(side.terms.utility).curved:
            return None
        held = side.has_secret[network.ends(side.role)]
        low, high = side.terms.value_range or (0.0, 0.0)
        bottom += low * held
        top += high * held
    most = _least(network, -bottom, None)
    return (-top, most + 10 * network.options.tolerance * abs(most)) if most > -math.inf else None


def _least(network: Network, slope: Floats, limit: tuple[Floats, float] | None) -> float:
    totals, (least, most) = incidence(network), node_bounds(network)
    capped = np.isfinite(most)
    rows, limits = [totals[capped], -totals], [most[capped], -least * (1 - 1e-9)]
    if limit is not None:
        rows.append(scipy.sparse.csr_array(limit[0][None]))
        limits.append(np.array([limit[1]]))
    bounds = np.column_stack(network.limits)
    unit = float(np.median(np.abs(slope[slope != 0]))) if slope.any() else 1.0
    found = linprog(slope / unit, scipy.sparse.vstack(rows), np.concatenate(limits), bounds=bounds)
    if found.status == 0:
        return float(found.fun) * unit
    return -math.inf if limit is None else _least(network, slope, None)
