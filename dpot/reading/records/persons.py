"""Keep at most so many rows of each person at each node."""

import hashlib
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from dpot.model.records import Place

_BLOCK = 2**16


class Persons:
    """Holds 24 bytes for each row.

    Which of a person's rows are kept follows from those rows alone: not from anyone else's, and not
    from their order in the file. A person is known by 128 bits of a hash, so no two share a limit.
    """

    def __init__(self, places: Sequence[Place]) -> None:
        self._nodes = [_digest(node) for node, _ in places]
        self._salts = np.frombuffer(b"".join(_digest(str(at))[:8] for at in places), np.uint64)
        self._ids, self._places, self._values = bytearray(), array("i"), array("i")

    def add(self, person: str, place: int, value: int) -> None:
        self._ids += _digest(person, self._nodes[place])
        self._places.append(place)
        self._values.append(value)

    def __len__(self) -> int:
        return len(self._places)

    def kept(self, most: int) -> Iterator[tuple[int, int]]:
        """The place and value of each row that is within its person's limit."""
        high, low = np.frombuffer(self._ids, np.uint64).reshape(-1, 2).T
        places, values = np.asarray(self._places), np.asarray(self._values)
        # A lot for each row, so that no edge and no end of the clamp is favoured.
        lot = (self._salts[places] ^ low) + values.astype(np.uint64)
        for _ in range(2):
            lot *= np.uint64(0x9E3779B97F4A7C15)
            lot ^= lot >> np.uint64(29)
        order = np.lexsort((lot, low, high))
        del lot
        # In that order, a row is past the limit if the one `most` before it is the same person's.
        extra = np.zeros(len(order), dtype=np.bool_)
        extra[most:] = high[order[most:]] == high[order[:-most]]
        extra[most:] &= low[order[most:]] == low[order[:-most]]
        order = order[~extra]
        for start in range(0, len(order), _BLOCK):
            rows = order[start : start + _BLOCK]
            yield from zip(places[rows].tolist(), values[rows].tolist(), strict=True)


def _digest(text: str, salt: bytes = b"") -> bytes:
    return hashlib.blake2b(
        text.encode("utf-8", "surrogatepass"), digest_size=16, salt=salt
    ).digest()
