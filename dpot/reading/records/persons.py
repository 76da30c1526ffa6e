"""Keep at most so many rows of each person at each node."""

import hashlib
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpot.model.records import Place
from otnode.model.groups import Flags, Ints

_BLOCK = 2**16


class Persons:
    """Holds 24 bytes for each row.

    Which of a person's rows are kept follows from those rows alone: not from anyone else's, and not
    from their order in the file. A person is known by 128 bits of a hash, so no two share a limit.
    """

    def __init__(self, places: Sequence[Place]) -> None:
        numbers: dict[str, int] = {}
        self._nodes = np.array([numbers.setdefault(n, len(numbers)) for n, _ in places], np.int32)
        self._salts = np.frombuffer(b"".join(_digest(str(at))[:8] for at in places), np.uint64)
        self._ids, self._places, self._values = bytearray(), array("i"), array("i")

    def add(self, person: str, place: int, value: int) -> None:
        self._ids += _digest(person)
        self._places.append(place)
        self._values.append(value)

    def __len__(self) -> int:
        return len(self._places)

    def kept(self, most: int) -> Iterator[tuple[int, int]]:
        """The place and value of each row that is within its person's limit at its node."""
        order, _, visit = self._sorted
        extra = np.zeros(len(order), dtype=np.bool_)
        extra[most:] = visit[most:] == visit[:-most]
        order, places, values = order[~extra], np.asarray(self._places), np.asarray(self._values)
        for start in range(0, len(order), _BLOCK):
            rows = order[start : start + _BLOCK]
            yield from zip(places[rows].tolist(), values[rows].tolist(), strict=True)

    def in_more_nodes_than(self, most: int) -> int:
        """How many people are. Only someone who holds several nodes' records can see this."""
        _, person, visit = self._sorted
        return int((np.bincount(person[np.diff(visit, prepend=0) > 0]) > most).sum())

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints, Ints]:
        """The rows by person, node and lot, with a number for each person and each such pair."""
        high, low = np.frombuffer(self._ids, np.uint64).reshape(-1, 2).T
        places = np.asarray(self._places)
        # A lot for each row, so that no edge and no end of the clamp is favoured.
        lot = (self._salts[places] ^ low) + np.asarray(self._values).astype(np.uint64)
        for _ in range(2):
            lot *= np.uint64(0x9E3779B97F4A7C15)
            lot ^= lot >> np.uint64(29)
        order = np.lexsort((lot, self._nodes[places], low, high))
        del lot

        def changes(column: NDArray[Any]) -> Flags:
            found = np.ones(len(order), dtype=np.bool_)
            found[1:] = np.diff(column[order]) != 0
            return found

        other = changes(high) | changes(low)
        return order, np.cumsum(other), np.cumsum(other | changes(self._nodes[places]))


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).digest()
