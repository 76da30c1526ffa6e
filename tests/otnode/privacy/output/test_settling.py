"""What a node settles on, also when its limits change or it misses rounds."""

from dataclasses import replace

import numpy as np
import pytest
from networks import side_of

from otnode.model.side import Holds, Routes
from otnode.privacy.entropy import Seeded
from otnode.privacy.output.mechanism import Output
from otnode.privacy.private import PrivateValues
from otnode.step.solver import solver_for

ONES = np.ones(3)


def proposer(side, values):
    values = PrivateValues(np.resize(np.asarray(values, float), side.groups.edges))
    return Output().proposer(side, values, Seeded(side, 0), None)


def within(side, *most):
    return replace(side, routes=Routes(np.zeros(3), np.array(most, float)))


@pytest.mark.parametrize("utility", ["linear", "log"])
@pytest.mark.parametrize("fairness", [0.0, 5.0])
def test_the_fit_finds_the_values_through_changing_limits(utility, fairness):
    side = side_of(
        1, 3, high=6, level=(300.0,), noisy_rounds=60, utility=utility, fairness=fairness
    )
    side = replace(side, weight=np.full(1, 2.0) if fairness else None)
    rng, values = np.random.default_rng(0), np.array([1.5, 4.5, 2.0])
    node = proposer(side, values)
    changes = {10: within(side, 0, 1, np.inf), 30: within(side, 0, 0, 0), 40: within(side, 9, 2, 9)}
    for round in range(1, 61):
        if round in changes:
            node.narrow(changes[round])
        node.propose(round, rng.normal(-1, 2, 3), ONES)
    for round, limited in enumerate([changes[40], changes[10], changes[30], side], start=61):
        node.narrow(limited)
        true = solver_for(limited, values).solve(-ONES, ONES)
        assert node.propose(round, -ONES, ONES) == pytest.approx(true, abs=0.02)


def test_a_closed_edge_keeps_its_noise_and_settles_on_exactly_nothing():
    side = side_of(1, 3, holds=Holds.NODE, noisy_rounds=2)
    whole, narrowed = proposer(side, 3), proposer(side, 3)
    narrowed.narrow(within(side, 0, np.inf, np.inf))
    gap = whole.propose(1, ONES, ONES) - narrowed.propose(1, ONES, ONES)
    assert gap == pytest.approx([4, 0, 0], abs=0.01)
    assert narrowed.propose(3, ONES, ONES)[0] == 0


@pytest.mark.parametrize("first", [6, 9])
@pytest.mark.parametrize("value", [1, 5])
def test_a_node_that_missed_the_noisy_rounds_settles_on_the_middle(first, value):
    side = side_of(1, 3, level=(1e3,), noisy_rounds=5)
    node = proposer(side, value)
    assert node.propose(first, ONES, ONES).tolist() == [4, 4, 4]
    node.narrow(within(side, 0, 9, 9))
    assert node.propose(first + 1, ONES, ONES).tolist() == [0, 4, 4]


@pytest.mark.parametrize("terms", [{}, {"utility": "log"}, {"local_solver": "cvxpy"}])
def test_a_node_sends_the_same_bits_alone_and_among_others(terms):
    side, rng = side_of(4, 3, low=1, high=5, noisy_rounds=3, **terms), np.random.default_rng(1)
    most = np.tile([np.inf, np.inf, np.inf, 0, 0.5, 2], 2)
    side = replace(side, holds=np.array([2, 1, 0, 0]), routes=Routes(np.zeros(12), most))
    values, pulls, eta = rng.uniform(1, 5, 12), rng.normal(0, 2, (5, 12)), rng.uniform(1, 2, 12)
    values[3:6] = 2
    everyone = proposer(side, values)
    together = [everyone.propose(round, pull, eta) for round, pull in enumerate(pulls, start=1)]
    for node in range(4):
        own = side.edges_of(node)
        alone = proposer(side.only(node), values[own])
        for round, pull in enumerate(pulls, start=1):
            assert (
                alone.propose(round, pull[own], eta[own]).tolist()
                == together[round - 1][own].tolist()
            )
