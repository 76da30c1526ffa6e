"""A node on plain floats is held against the same node on arrays, to the last bit."""

from dataclasses import replace

import numpy as np
import pytest
from networks import side_of

from otnode.model.side import Holds
from otnode.participant import Participant, ScalarParticipant
from otnode.privacy.private import PrivateValues
from otnode.scalar import ScalarConsensus
from otnode.step.consensus import Consensus, Step


def random_node(rng, mechanism):
    degree, low = rng.choice([1, 2, 4, 9, 40]), rng.choice([0, 0, 2.5])
    rounds = int(rng.choice([1, 20, 50, 110])) * (mechanism == "output")
    betas = 10 ** rng.uniform(-1, 4, rng.choice([1, max(rounds, 1)]))
    side = side_of(
        1,
        degree,
        holds=rng.choice([Holds.EDGE, Holds.EDGE, Holds.NODE, Holds.NOTHING]),
        level=tuple(betas.tolist()),
        low=low,
        high=low + rng.choice([0, 1, 7.3, np.inf]),
        mechanism=mechanism,
        noisy_rounds=rounds,
    )
    if rng.random() < 0.5:
        side = replace(side, role="source", public=rng.integers(-3, 3, degree) * 1.0)
    # Whole numbers make ties.
    values = rng.integers(1, 6, 1 if side.holds[0] == Holds.NODE else degree) * np.ones(degree)
    return side, PrivateValues(values)


def random_step(rng, number, side):
    settles = side.terms.mechanism == "output" and number > side.terms.noisy_rounds
    step = Step(number, "settle" if settles else "negotiate", int(rng.choice([0, 0, 1, 7])))
    edges = side.groups.edges
    if number == 1 or rng.random() < 0.1:
        step.eta = 10 ** (rng.uniform(-1, 1, edges) * rng.choice([0, 1]))
    if rng.random() < 0.1:
        step.amount, step.price = rng.integers(0, 3, (2, edges)) * 1.0
    return step


@pytest.mark.parametrize("mechanism", ["output", "input", "none"])
@pytest.mark.parametrize("seed", range(20))
def test_both_send_the_same_bits_also_after_a_restart(mechanism, seed):
    rng = np.random.default_rng(seed)
    side, private = random_node(rng, mechanism)
    arrays, floats = Participant(side, private, seed), ScalarParticipant(side, private, seed)
    state, scalar_state = Consensus(side.groups.edges), ScalarConsensus(side)
    recalled = rng.integers(0, side.terms.noisy_rounds + 5) * rng.choice([0, 1])
    for number in range(1, side.terms.noisy_rounds + 30):
        step = random_step(rng, number, side)
        state.begin(step)
        pull = scalar_state.begin(step)
        assert np.array(pull).tobytes() == state.pull(side.role).tobytes()
        sent = arrays.propose(number, step.phase, state.pull(side.role), state.eta)
        call = number, step.phase, pull, scalar_state.eta
        if number <= recalled:
            floats.recall(*call, sent.tolist())
        else:
            assert np.array(floats.propose(*call)).tobytes() == sent.tobytes()
        received = rng.uniform(0, 2, len(sent)) * rng.choice([0, 1], len(sent))
        state.finish(*((received, sent) if side.role == "source" else (sent, received)))
        scalar_state.finish(sent.tolist(), received.tolist())
