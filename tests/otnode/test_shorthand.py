"""The shorthand is held against the general encoder and decoder."""

import random

import numpy as np
import pytest

from otnode.link import wire
from otnode.shorthand import Shorthand
from otnode.step.consensus import Step

RUN = "0123456789abcdef"


def at_round(number, phase="negotiate"):
    shorthand = Shorthand(RUN)
    for _ in range(number):
        shorthand.enter(phase)
    return shorthand


@pytest.mark.parametrize("number", [1, 126, 127, 128, 255, 256, 65_535, 65_536])
@pytest.mark.parametrize("phase", ["negotiate", "settle"])
def test_the_usual_messages_are_written_and_recognised(number, phase):
    shorthand = at_round(number, phase)
    assert shorthand.proposal(-0.1) == wire.encode(wire.Proposal(RUN, number, -0.1))
    for round in (number, number + 1):
        assert shorthand.read_proposal(wire.encode(wire.Proposal(RUN, round, 2.5))) == (round, 2.5)
    for momentum in (0, 127):
        step = Step(number + 1, phase, momentum)
        assert shorthand.read_call(wire.encode(wire.Start(RUN, step))) == step


@pytest.mark.parametrize(
    "message",
    [
        wire.Proposal(RUN, 4, 1.0),
        wire.Proposal(RUN, 7, 1.0),
        wire.Proposal(RUN, 5, 1.0, ask=True),
        wire.Proposal(RUN, 5, np.nan),
        wire.Proposal(RUN, 5, -1e101),
        wire.Proposal(RUN[::-1], 5, 1.0),
        wire.Start(RUN, Step(5)),
        wire.Start(RUN, Step(6, "settle")),
        wire.Start(RUN, Step(6, momentum=128)),
        wire.Start(RUN, Step(6, momentum=-1)),
        wire.Start(RUN, Step(6, eta=np.ones(1))),
    ],
)
def test_anything_else_is_left_to_the_decoder(message):
    shorthand, data = at_round(5), wire.encode(message)
    assert shorthand.read_proposal(data) is shorthand.read_call(data) is None


@pytest.mark.parametrize("number", [0, 5, 200])
def test_whatever_is_recognised_means_the_same_to_the_decoder(number):
    rng, shorthand, recognised = random.Random(0), at_round(number), 0
    usual = wire.Proposal(RUN, number + 1, 0.5), wire.Start(RUN, Step(number + 1))
    for data in map(wire.encode, usual * 5000):
        at, cut = rng.randrange(len(data)), rng.choice([0, 1, 1, 2, 99])
        data = (data[:at] + rng.randbytes(rng.randrange(3)) + data[at + cut :])[
            rng.choice([0, -9]) :
        ]
        if (proposal := shorthand.read_proposal(data)) is not None:
            assert wire.decode(data) == wire.Proposal(RUN, *proposal)
        if (step := shorthand.read_call(data)) is not None:
            assert wire.decode(data) == wire.Start(RUN, step)
        recognised += bool(proposal or step)
    assert recognised > 100
