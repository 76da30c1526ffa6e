"""Find the frames in a ZeroMQ byte stream (ZMTP 3). Their lengths are not encrypted."""

_GREETING = 64
_LONG = 0x02


class Frames:
    """Shown a stream in pieces, in order."""

    def __init__(self) -> None:
        self._skip, self._header = _GREETING, b""

    def begun_in(self, data: bytes) -> int:
        """How many frames have their header completed by this piece."""
        data, at, count = self._header + data, self._skip, 0
        while at < len(data):
            body = at + (9 if data[at] & _LONG else 2)
            if body > len(data):
                break
            at, count = body + int.from_bytes(data[at + 1 : body]), count + 1
        self._skip, self._header = max(0, at - len(data)), data[at:]
        return count
