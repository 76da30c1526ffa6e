"""A leap, against the rounds that it stands for."""

import numpy as np
import pytest
from networks import highs_plan, random_network, unit_values

import dpot
from coordinator.steering import negotiation
from coordinator.steering.leaping import leap
from dpot.checking import check
from otnode.step.solver import solver_for


def one_round(network, eta, pull):
    """Both sides' proposals, by the nodes' own solvers."""
    proposals = []
    for side in (network.targets, network.sources):
        order, amounts = network.order[side.role], np.empty(network.edges)
        solver = solver_for(side.linked(), np.zeros(network.edges))
        amounts[order] = solver.solve(pull[order] + side.public, eta[order])
        proposals.append(amounts)
        pull = 2 * eta * amounts - pull
    return proposals


@pytest.mark.parametrize("seed", range(6))
def test_a_leap_is_the_implicit_step_of_the_rounds_own_slope(seed):
    rng, span = np.random.default_rng(seed), 7.0
    network = check(random_network("negative", seed)).prepared.network
    eta, pull = rng.uniform(0.5, 2, network.edges), rng.uniform(0, 10, network.edges)

    def moved(pull):
        target, source = one_round(network, eta, pull)
        return 2 * eta * (source - target)

    units = np.eye(network.edges)
    slope = np.array([moved(pull + 1e-5 * unit) - moved(pull) for unit in units]).T / 1e-5
    expected = np.linalg.solve(units / span - slope, moved(pull))
    edges, (amount, price) = leap(network, eta, *one_round(network, eta, pull), span)
    # The point that a batch hands on is halfway through its last round.
    assert eta[edges] * amount - price == pytest.approx(
        (expected + slope @ expected / 2)[edges], abs=1e-4
    )
    assert np.delete(expected, edges) == pytest.approx(0, abs=1e-4)


def test_a_chain_takes_rounds_in_proportion_to_its_length():
    count, ends = 60, np.arange(60)
    stock = np.random.default_rng(0).integers(50, 150, count).astype(float)
    edges = [(s, t) for s in ends for t in (s - 1, s, s + 1) if 0 <= t < count]
    scenario = dpot.from_arrays(
        dpot.nodes([f"s{n}" for n in ends], max=stock + (ends == 0)),
        dpot.nodes([f"t{n}" for n in ends], min=stock + (ends == count - 1)),
        edges=edges,
        cost=[1 if s == t else 3 for s, t in edges],
    )
    plan, values = dpot.run(scenario, engine="inline", rounds=8 * count).plan, unit_values(scenario)
    assert values @ plan == pytest.approx(values @ highs_plan(scenario), rel=1e-6)


def test_if_batches_take_too_long_slower_rounds_reach_the_optimum(monkeypatch):
    monkeypatch.setattr(negotiation, "_TRIAL", 1)
    monkeypatch.setattr(negotiation, "_TRIAL_PER_NODE", 0)
    scenario = random_network("balanced", 1)
    plan, values = dpot.run(scenario, engine="inline").plan, unit_values(scenario)
    assert values @ plan == pytest.approx(values @ highs_plan(scenario), rel=1e-5)
