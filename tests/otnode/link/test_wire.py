from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from otnode.link import wire
from otnode.model.errors import PeerError
from otnode.step.consensus import Step

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=250)
MESSAGES = [
    wire.Hello({"name": "São Paulo"}),
    wire.Welcome("run", False),
    wire.Waiting("run", ("a", "b"), True, None),
    wire.Proposal("run", 3, -0.1, True),
    wire.Report("run", 3, (0.1, 2.0), 0.5, 1),
    wire.Stop("run", 3, "why"),
    wire.Welcome("run", True, 2, 0.5, False, True),
    wire.Waiting("run", (), False, 1.5, 2, 7, 1),
    wire.Start("run", Step(2), wire.Narrowing((0, 2), 1.5)),
    wire.Finish("run", (1.0, 0.0), wire.Narrowing((1,), 0.0)),
    wire.Farewell("run", 12, 400),
    wire.Start("run", Step(4, "settle", 2, np.array([0.5]), np.array([1.0]), np.array([-2.0]), 4)),
]
scalars = (
    st.none() | st.booleans() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text()
    | st.binary() | st.sampled_from(["negotiate", 1, b"\xff" * 8])
)  # fmt: skip


def decodes_or_is_refused(data):
    """Whatever is accepted can be sent again, and is accepted again."""
    with suppress(PeerError):
        message = wire.decode(data)
        assert isinstance(message, wire.Message)
        if not isinstance(message, wire.OtherVersion):
            assert wire.encode(wire.decode(wire.encode(message))) == wire.encode(message)


@pytest.mark.parametrize("message", MESSAGES[:-1])
def test_a_message_comes_back_as_it_was(message):
    assert wire.decode(wire.encode(message)) == message


def test_version_1_of_a_proposal_is_these_bytes():
    expected = bytes.fromhex("96 01 04 a172 07 cb3ff8000000000000 c2")
    assert wire.encode(wire.Proposal("r", 7, 1.5)) == expected


def test_what_release_0_1_0_reads_has_no_later_field():
    assert msgpack.unpackb(wire.encode(wire.Welcome("r", True))) == [1, 1, "r", True]
    assert len(msgpack.unpackb(wire.encode(wire.Waiting("r", (), False, None)))) == 6
    assert msgpack.unpackb(wire.encode(wire.Start("r", Step(2)))) == [
        1,
        3,
        "r",
        [2, "negotiate", 0],
    ]


def test_a_batch_is_bounded_and_starts_afresh():
    ones = np.ones(1)
    for step in (Step(1, turns=4), Step(1, "settle", 0, ones, ones, ones, wire.LONGEST_BATCH + 1)):
        with pytest.raises(PeerError):
            wire.decode(wire.encode(wire.Start("run", step)))


@seeded
@given(st.binary(max_size=200))
def test_arbitrary_bytes(data):
    decodes_or_is_refused(data)


@seeded
@given(st.sampled_from(MESSAGES), st.integers(0, 99), st.integers(0, 3), st.binary(max_size=4))
def test_damaged_messages(message, at, cut, patch):
    data = wire.encode(message)
    at %= len(data)
    decodes_or_is_refused(data[:at] + patch + data[at + cut :])


@seeded
@given(st.sampled_from(MESSAGES), st.integers(0, 9), st.recursive(scalars, st.lists, max_leaves=8))
def test_any_value_in_any_field(message, at, value):
    fields = msgpack.unpackb(wire.encode(message))
    fields[at % len(fields)] = value
    decodes_or_is_refused(msgpack.packb(fields))


@pytest.mark.parametrize("number", [np.nan, np.inf, -np.inf, 1e101])
def test_numbers_that_could_overflow_are_refused(number):
    bad, fine = np.array([number]), np.ones(1)
    for message in (
        wire.Proposal("run", 1, number),
        wire.Report("run", 1, (1.0, number), 0.0, 0),
        wire.Start("run", Step(1, eta=bad)),
        wire.Start("run", Step(1, amount=bad, price=fine)),
        wire.Start("run", Step(1, amount=fine, price=bad)),
    ):
        with pytest.raises(PeerError):
            wire.decode(wire.encode(message))


@pytest.mark.parametrize("eta", [0.0, -1.0, 1e-101])
def test_eta_must_be_positive(eta):
    with pytest.raises(PeerError):
        wire.decode(wire.encode(wire.Start("run", Step(1, eta=np.array([eta])))))


@pytest.mark.parametrize(
    "data", [b"\xdd\xff\xff\xff\xff", b"\x91" * 100_000, b"\xc6\xff\xff\xff\xff"]
)
def test_a_claimed_size_or_depth_costs_nothing(data):
    with pytest.raises(PeerError):
        wire.decode(data)
