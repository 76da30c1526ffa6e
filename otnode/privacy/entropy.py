"""Random 64-bit words: from the operating system, or from a seed, which is not private."""

import hashlib
import os
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from otnode.model.side import Side

Words = NDArray[np.uint64]


class Entropy(Protocol):
    def words(self, first: int, count: int) -> Words:
        """Draws `first` to `first + count`, as rows with one word for each edge."""


class Secure:
    """Never repeats a draw, whatever number it is asked for."""

    def __init__(self, side: Side) -> None:
        self._edges = side.groups.edges

    def words(self, first: int, count: int) -> Words:
        raw = os.urandom(8 * count * self._edges)
        return np.frombuffer(raw, dtype=np.uint64).reshape(count, self._edges)


class Seeded:
    """A word depends only on the seed, node, period, edge and draw's number (SplitMix64).

    So a node draws the same in a process of its own, inline, and after a restart.
    """

    def __init__(self, side: Side, seed: int) -> None:
        period = [side.terms.period] if side.terms.period else []
        digests = (
            hashlib.blake2b(ascii((seed, name, *period)).encode(), digest_size=8).digest()
            for name in side.names
        )
        keys = np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)
        self._keys = _advance(side.groups.spread(keys), side.groups.positions().astype(np.uint64))

    def words(self, first: int, count: int) -> Words:
        return _advance(self._keys, np.arange(first, first + count, dtype=np.uint64)[:, None])


def entropy_for(side: Side, seed: int | None) -> Entropy:
    return Secure(side) if seed is None else Seeded(side, seed)


def _advance(keys: Words, steps: Words) -> Words:
    word = keys + (steps + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
