"""Every claim about one more unit, against solving again with that bound moved."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from networks import private_network
from scipy.optimize import linprog

import dpot
from dpot.answers import margins
from dpot.answers.explanation import explanation
from dpot.answers.finished import open_finished
from dpot.answers.standing import Standing
from dpot.checking import check
from otnode.privacy.entropy import entropy_for

STEP = 0.01
KINDS = ("public", "single", "edges", "input", "thinned", "whole")


def lumpy(seed, kind):
    """Small whole bounds, so that plans sit on many of them at once. Every other has routes."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    linked = rng.random((3, 6)) < 0.6
    linked[rng.integers(3, size=6), np.arange(6)] = True
    s, t = np.nonzero(linked)
    flow, tables = rng.integers(0, 4, len(s)), []
    for letter, ends, count in (("s", s, 3), ("t", t, 6)):
        total = np.bincount(ends, flow, count)
        secret = kind in ("single", "input", "thinned") and letter == "t"
        tables.append(
            dpot.nodes(
                [f"{letter}{at}" for at in range(count)],
                min=np.maximum(total - rng.choice([0, 1, 99], count), 0),
                max=total + rng.integers(0, 2 if letter == "s" else 4, count),
                utility=rng.uniform(1, 5, count) if secret else np.nan,
            )
        )
    more = {"utility": 3.0} if kind in ("public", "whole") else {"target_range": (1, 5)}
    if kind == "edges":
        more |= {f"{role}_utility": rng.uniform(1, 3, len(s)) for role in ("source", "target")}
    if seed % 2:
        more["min"] = np.where(rng.random(len(s)) < 0.2, np.minimum(flow, 1.0), 0.0)
        more["max"] = np.where(rng.random(len(s)) < 0.4, flow + 1.0, np.inf)
    return dpot.from_arrays(
        *tables,
        edges=np.column_stack([s, t]),
        cost=rng.uniform(0, 5, len(s)).round(1),
        trace_every=7 if kind == "thinned" else None,
        whole_units=kind == "whole",
        **({"mechanism": "input", "epsilon": 2} if kind == "input" else {"mechanism": "none"}),
        **more,
    )


def standing_of(scenario, folder, seed=0):
    dpot.run(scenario, engine="inline", out=folder, seed=seed)
    return Standing(open_finished(folder))


def played_values(scenario, seed):
    prepared, found = check(scenario).prepared, {}
    network = prepared.network
    for side in network.sides:
        private = prepared.private[side.role]
        values = private.reveal()
        if network.mechanism.keeps_copy:
            values = network.mechanism.draw(side.linked(), private, entropy_for(side, seed))
        found[side.role] = values[np.argsort(network.order[side.role])]
    return found


class Oracle:
    def __init__(self, run, worths):
        self.worths, self.least, self.most = worths, run.asked, run.maximum
        self.routes = np.column_stack(run.network.limits)
        self.member = (run.ends[:, None, :] == np.arange(len(run.names))[:, None]).any(axis=0) * 1.0
        self.before = self.best(self.least, self.most, self.routes)

    def best(self, least, most, routes):
        rows, limits = np.vstack([self.member, -self.member]), np.concatenate([most, -least])
        found = linprog(-self.worths, rows, limits, bounds=routes)
        return -found.fun if found.status == 0 else None

    def moved(self, node=None, sign=1, edge=None, by=STEP):
        least, most, routes = self.least.copy(), self.most.copy(), self.routes.copy()
        if node is None:
            routes[edge, 1] += by
        else:
            least[node] += sign * by * (sign < 0 or 0 < least[node] == most[node])
            most[node] += by * (sign > 0)
        return least, most, routes

    def rate(self, **which):
        after = self.best(*self.moved(**which))
        return None if after is None else (after - self.before) / which.get("by", STEP)


def assert_true(margin, standing, oracle, own=0.0, **which):
    rate = oracle.rate(**which)
    if margin.kind in ("stuck", "idle"):
        fixed = "node" in which and standing.is_fixed(which["node"])
        assert rate is None if fixed else rate == pytest.approx(0, abs=1e-4)
        return
    assert margin.worth[0] - 2e-3 <= rate - own * margin.apart <= margin.worth[1] + 2e-3
    if margin.kind == "taken":
        by, change = min(margin.lasts, 50) * 0.999, np.zeros(len(oracle.worths))
        change[list(margin.moves)] = list(margin.moves.values())
        plan, (least, most, routes) = standing.amounts + by * change, oracle.moved(**which, by=by)
        totals = oracle.member @ plan
        assert (least - 1e-3 <= totals).all() and (totals <= most + 1e-3).all()
        assert (routes[:, 0] - 1e-3 <= plan).all() and (plan <= routes[:, 1] + 1e-3).all()
        assert plan.min() >= -1e-3 and least.min() >= -1e-3
        assert oracle.worths @ change == pytest.approx(rate, abs=2e-3)
        assert oracle.rate(**which, by=by) == pytest.approx(rate, abs=2e-3)
        assert not margin.takers or (oracle.member @ change)[margin.takers[0]]


def checked_claims(kind, seed, folder):
    scenario = lumpy(seed, kind)
    standing, values, seen = standing_of(scenario, folder, seed), played_values(scenario, seed), []
    run = standing.run
    oracle = Oracle(run, run.network.public + sum(values.values()))
    for role, (low, high) in standing.values.items():
        assert (low - 1e-9 <= values[role]).all() and (values[role] <= high + 1e-9).all()
    for node in range(len(run.names)):
        assert explanation(run, node).startswith(run.names[node])
        if standing.nodes.up[node]:
            assert oracle.rate(node=node, sign=1) == pytest.approx(0, abs=1e-4)
            if standing.nodes.down[node] or not run.asked[node]:
                continue
        sign = -1 if standing.nodes.up[node] else 1
        margin = margins.at_node(standing, node, sign)
        own = sign * values[run.role(node)][next(iter(margin.moves), 0)]
        assert_true(margin, standing, oracle, own, node=node, sign=sign)
        seen.append(margin.kind)
    for edge in np.flatnonzero(standing.edges.up == 0).tolist():
        if margin := margins.at_route(standing, edge):
            assert_true(margin, standing, oracle, edge=edge)
            seen.append("route")
    return seen


@pytest.mark.parametrize("kind", KINDS)
def test_claims_agree_with_highs(kind, tmp_path):
    assert "taken" in checked_claims(kind, 7, tmp_path)


@pytest.mark.system
@pytest.mark.parametrize("kind", KINDS)
def test_claims_agree_with_highs_on_many_networks(kind, tmp_path):
    seen = Counter(
        one for seed in range(8, 14) for one in checked_claims(kind, seed, tmp_path / str(seed))
    )
    assert seen["taken"] > 8 and not (kind == "public" and seen["open"])


@pytest.mark.parametrize(("shape", "fairness"), [("log", None), ("linear", 8.0)])
def test_rates_under_curved_utilities_agree_with_the_planner(shape, fairness, tmp_path):
    scenario = private_network(3, shape).with_settings(mechanism="none", fairness=fairness)
    edges = replace(scenario.edges, source_utility=np.full_like(scenario.edges.cost, np.nan))
    scenario = replace(scenario, edges=replace(edges, cost=edges.cost / 4))
    standing = standing_of(scenario, tmp_path)

    def best(node, more):
        most = scenario.sources.maximum + more * (np.arange(3) == node)
        planner = dpot.Planner(replace(scenario, sources=replace(scenario.sources, maximum=most)))
        return planner.utility(planner.best)

    node = int(np.flatnonzero(standing.nodes.up[:3] == 0)[0])
    margin = margins.at_node(standing, node, 1)
    rate = (best(node, STEP) - best(node, -STEP)) / (2 * STEP)
    assert margin.kind == "taken" and margin.worth == pytest.approx((rate, rate), rel=3e-3)


@pytest.mark.parametrize("seed", range(4))
def test_in_a_shortage_more_supply_goes_to_those_whose_minimum_it_would_raise(seed, tmp_path):
    scenario = lumpy(seed, "public").with_settings(shortage="share")
    asked = scenario.targets.maximum + 2
    targets = replace(scenario.targets, minimum=asked, maximum=asked + 1)
    scenario = replace(scenario, targets=targets)
    standing, eased = standing_of(scenario, tmp_path), 0
    for node in np.flatnonzero(standing.nodes.up[:3] == 0).tolist():
        most = scenario.sources.maximum + STEP * (np.arange(3) == node)
        after = check(replace(scenario, sources=replace(scenario.sources, maximum=most)))
        raised = after.prepared.network.targets.minimum - standing.minimum[3:] > 1e-6
        margin = margins.at_node(standing, node, 1)
        said = margin.takers if margin.kind == "relief" else []
        assert sorted(said) == (3 + np.flatnonzero(raised)).tolist()
        eased += len(said)
    assert eased
