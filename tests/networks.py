"""Random networks of awkward kinds, and their optimum by HiGHS."""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.optimize import linprog

from dpot import from_arrays, nodes
from otnode.model.side import Holds, Side, Terms

KINDS = (
    "plain", "balanced", "sizes", "ties", "negative", "big_m", "forced_big_m", "huge_bound",
    "private", "parts",
)  # fmt: skip


def random_network(kind, seed):
    """Bounds are set around a random flow, so the network is feasible."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    count = (int(rng.integers(2, 8)), int(rng.integers(2, 20)))
    linked = rng.random(count) < rng.uniform(0.35, 1)
    linked[rng.integers(count[0], size=count[1]), np.arange(count[1])] = True
    size = [np.ones(n) for n in count]
    if kind == "sizes":
        size = [10 ** rng.uniform(-3, 6, n) for n in count]
    part = [np.arange(n) % 2 for n in count]
    if kind == "parts":
        linked = part[0][:, None] == part[1]
        size = [(10 ** rng.uniform(-4, 4, 2))[part[0]]]
        size.append(size[0][part[1]])
    s, t = np.nonzero(linked)
    flow = np.minimum(size[0][s], size[1][t]) * rng.uniform(1, 20, len(s))
    flow *= rng.random(len(s)) < 0.7
    cost = rng.uniform(1, 10, len(s))
    if kind == "ties":
        flow, cost = np.rint(flow / 8), rng.integers(1, 4, len(s)).astype(float)
    if kind in ("negative", "sizes", "parts") and (kind == "negative" or seed % 2):
        cost -= 6
    if kind == "parts":
        cost *= (10 ** rng.uniform(-3, 3, 2))[part[0]][s]
    if kind == "big_m":
        cost[flow == 0] = 10.0 ** rng.integers(6, 13)
    if kind == "forced_big_m":
        cost[t == 0] += 1e8

    tables = []
    for letter, ends, n in (("s", s, count[0]), ("t", t, count[1])):
        total = np.bincount(ends, flow, n)
        low, high = total * rng.uniform(0.5, 1, n), total * rng.uniform(1, 1.5, n)
        style = rng.integers(3, size=n)
        low = np.where(
            style == 0, total, low * (style == 1 if letter == "t" else rng.random(n) < 0.2)
        )
        high = np.where(style == 0, total, high)
        if kind in ("balanced", "ties"):
            low = high = total
        if kind == "huge_bound":
            high = np.where(rng.random(n) < 0.5, rng.choice([1e9, 1e15, 1e20, np.inf]), high)
        tables.append(nodes([f"{letter}{i}" for i in range(n)], min=low, max=high))
    edges = np.column_stack([s, t])
    if kind == "private":
        values = rng.uniform(0, 10, (2, len(s)))
        return from_arrays(
            *tables, edges=edges, target_utility=values[0], mechanism="none",
            **({"source_utility": values[1]}, {"cost": cost}, {})[seed % 3],
        )  # fmt: skip
    return from_arrays(*tables, edges=edges, cost=cost)


def with_routes(scenario, seed):
    """Limits around a feasible plan that ignores the costs, so that many of them bind."""
    rng, edges = np.random.default_rng(seed), scenario.edges
    count = len(edges.source)
    blind = [
        replace(edges, cost=rng.uniform(1, 9, count) + unit_values(scenario) + edges.cost)
        for _ in "ab"
    ]
    flow = np.maximum(sum(highs_plan(replace(scenario, edges=one)) for one in blind) / 2, 0)
    style = rng.integers(6, size=count)
    low = flow * np.where(style == 0, 1, rng.random(count) * (style < 3))
    high = np.where(style % 2, np.inf, flow * np.where(style == 0, 1, rng.uniform(1, 2, count)))
    return replace(scenario, edges=replace(edges, minimum=low, maximum=high))


def private_network(seed, shape="linear", decades=0, single=False):
    """Private values from 1 to 5 at both ends, public costs, and some lower bounds."""
    rng = np.random.default_rng(seed)
    linked = rng.random((3, 8)) < 0.7
    linked[rng.integers(3, size=8), np.arange(8)] = True
    s, t = np.nonzero(linked)
    most = rng.uniform(2, 8, 8) * 10 ** rng.uniform(0, decades, 8)
    supply = np.bincount(s, (most / linked.sum(0))[t], 3) * rng.uniform(0.4, 1.1, 3)
    least = most * 0.3 * (rng.random(8) < 0.4)
    values = rng.uniform(1, 5, (2, len(s)))
    return from_arrays(
        nodes(["s0", "s1", "s2"], max=supply),
        nodes([f"t{i}" for i in range(8)], min=least, max=most,
              utility=rng.uniform(1, 5, 8) if single else np.nan),
        edges=np.column_stack([s, t]),
        cost=rng.uniform(0, 6 if shape == "linear" else 4, len(s)),
        source_utility=values[0],
        target_utility=np.nan if single else values[1],
        target_shape=shape, source_range=(1, 5), target_range=(1, 5), mechanism="output", beta=1.0,
    )  # fmt: skip


def in_units(scenario, money, amount):
    def scaled(table):
        return replace(table, minimum=table.minimum * amount, maximum=table.maximum * amount)

    edges = scenario.edges
    limits = {
        name: limit * amount
        for name in ("minimum", "maximum")
        if (limit := getattr(edges, name)) is not None
    }
    columns = ("cost", "utility", "source_utility", "target_utility")
    return replace(
        scenario,
        sources=scaled(scenario.sources),
        targets=scaled(scenario.targets),
        edges=replace(edges, **{name: getattr(edges, name) * money for name in columns}, **limits),
    )


def unit_values(scenario):
    """What a unit on each edge is worth to everyone together, under linear utilities."""
    edges = scenario.edges
    private = (
        edges.source_utility, edges.target_utility,
        scenario.sources.utility[edges.source], scenario.targets.utility[edges.target],
    )  # fmt: skip
    return edges.utility - edges.cost + np.nansum(private, axis=0)


def route_limits(scenario):
    edges, count = scenario.edges, len(scenario.edges.source)
    return (
        np.zeros(count) if edges.minimum is None else edges.minimum,
        np.full(count, np.inf) if edges.maximum is None else edges.maximum,
    )


def highs_plan(scenario):
    rows, limits = [], []
    edges = scenario.edges
    for table, ends in ((scenario.sources, edges.source), (scenario.targets, edges.target)):
        shape = (len(table.names), len(ends))
        matrix = scipy.sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), shape)
        capped = table.maximum < 1e19
        rows += [matrix[capped], -matrix]
        limits += [table.maximum[capped], -table.minimum * (1 - 1e-13)]
    bounds = np.column_stack(route_limits(scenario))
    found = linprog(
        -unit_values(scenario), scipy.sparse.vstack(rows), np.concatenate(limits), bounds=bounds
    )
    assert found.status == 0, found.message
    return found.x


def assert_feasible(scenario, plan):
    least, most = route_limits(scenario)
    assert (plan >= least * (1 - 1e-6)).all()
    assert (plan <= most * (1 + 1e-6)).all()
    edges = scenario.edges
    for table, ends in ((scenario.sources, edges.source), (scenario.targets, edges.target)):
        totals = np.bincount(ends, plan, len(table.names))
        assert (totals >= table.minimum * (1 - 1e-6)).all()
        assert (totals <= table.maximum * (1 + 1e-6)).all()


def small_network(**settings):
    """Two sources and three targets, with private values at both ends."""
    return from_arrays(
        nodes(["north", "south"], max=[6, 5]),
        nodes(["ash", "birch", "cedar"], min=[1, 0, 2], max=[4, 5, 6]),
        source_utility=[[1, 4, 2], [3, 1, 5]],
        target_utility=[[5, 2, 1], [2, 3, 4]],
        cost=0.5,
        source_range=(1, 5),
        target_range=(1, 5),
        mechanism="output",
        beta=2.0,
        rounds=20,
    ).with_settings(**settings)


def side_of(count, degree, *, holds=Holds.EDGE, level=(1.0,), low=0.0, high=np.inf, **terms):
    """`count` like targets."""
    terms = {"mechanism": "output", "noisy_rounds": 1, "value_range": (1.0, 5.0)} | terms
    return Side(
        role="target",
        terms=Terms(**terms),
        names=tuple(f"n{n}" for n in range(count)),
        degree=np.full(count, degree),
        minimum=np.full(count, float(low)),
        maximum=np.full(count, float(high)),
        holds=np.full(count, holds),
        level=(level,) * count,
        budget=np.full(count, np.inf),
        public=np.zeros(count * degree),
    )
