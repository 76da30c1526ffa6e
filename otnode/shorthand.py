"""A node's usual messages, written and recognised from their bytes with no parser.

Within a round, they differ only in their last few bytes. Whatever does not look exactly as expected
is left to `wire.decode`, and all that is accepted here means what it would mean there.
"""

import struct

import msgpack

from otnode.link import wire
from otnode.step.consensus import Phase, Step

_TAIL = struct.Struct(">dB")
"""The end of a proposal: its amount, and whether it asks for an answer."""

_END = -_TAIL.size
_FLOAT, _FALSE, _SMALL_INTEGERS = b"\xcb", 0xC2, 128
_pack, _pack_tail, _unpack_tail = msgpack.Packer().pack, _TAIL.pack, _TAIL.unpack


class Shorthand:
    """For one run, from before its first round."""

    def __init__(self, run: str) -> None:
        # Each of these ends where the round's number begins.
        self._proposal = wire.encode(wire.Proposal(run, 0, 0.0))[: -2 - _TAIL.size]
        self._start = wire.encode(wire.Start(run, Step(0)))[: -2 - len(_pack("negotiate"))]
        self._round = 0
        self._phase: Phase = "negotiate"
        self._packed_phase: bytes = _pack(self._phase)
        self._this = b""
        self._next: bytes = self._proposal + _pack(1) + _FLOAT
        self._call: bytes | None = None

    def enter(self, phase: Phase) -> None:
        """Move on by one round. The round after it is expected to have the same phase."""
        if phase != self._phase:
            self._phase, self._packed_phase = phase, _pack(phase)
        self._round += 1
        following = _pack(self._round + 1)
        self._this, self._next = self._next, self._proposal + following + _FLOAT
        self._call = self._start + following + self._packed_phase

    def proposal(self, amount: float) -> bytes:
        """For this round."""
        return self._this + _pack_tail(amount, _FALSE)

    def read_proposal(self, data: bytes) -> tuple[int, float] | None:
        """The round and amount of a proposal for this round or the next, that asks nothing."""
        head = data[:_END]
        if head == self._next:
            round = self._round + 1
        elif head and head == self._this:
            round = self._round
        else:
            return None
        amount, ask = _unpack_tail(data[_END:])
        return (round, amount) if ask == _FALSE and abs(amount) <= wire.LARGEST else None

    def read_call(self, data: bytes) -> Step | None:
        """The step of a call for the next round that sets no η, π or α."""
        if data[:-1] == self._call and data[-1] < _SMALL_INTEGERS:
            return Step(self._round + 1, self._phase, data[-1])
        return None
