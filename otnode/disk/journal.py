"""An append-only file of records that survives being killed in mid-write.

Each record is its length, that length's bits inverted, and its CRC-32 (little-endian, 4 bytes
each), then that much msgpack. The inverse tells a damaged length from a record that was cut short.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

from otnode.disk.files import sync, sync_folder
from otnode.model.errors import InputError

_FRAME = struct.Struct("<III")
_ALL_BITS = 0xFFFFFFFF
_END = struct.Struct("<Q")
_BLOCK = 2**16


def records(path: Path) -> Iterator[Any]:
    """Every whole record. A crash can leave the last one cut short, or trailing off into zeros."""
    return (msgpack.unpackb(body, use_list=False) for _, body in _bodies(path))


def _bodies(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each whole record, and where it ends."""
    with path.open("rb") as file:
        start = 0
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, inverse, checksum = _FRAME.unpack(frame)
            sound = length ^ inverse == _ALL_BITS
            if sound and len(body := file.read(length)) < length:
                return
            if not sound or zlib.crc32(body) != checksum:
                if _zeros_from(file, file.tell() - 1):
                    return
                raise InputError(f"{path}: damaged at byte {start}")
            start = file.tell()
            yield start, body


def _zeros_from(file: BinaryIO, place: int) -> bool:
    file.seek(place)
    return not any(block.strip(b"\0") for block in iter(lambda: file.read(_BLOCK), b""))


class Journal:
    """Opens `path` to append to it. With a `header`, it starts the file afresh.

    Every record survives the death of the process. If `durable`, it also survives a power cut.

    A torn record looks just like a whole one that the disk has since lost, and a node that forgot
    a round would draw its noise twice. So if `witnessed`, a second file says where the last record
    that was acted on ends, and a journal that falls short of it is refused.
    """

    def __init__(
        self, path: Path, header: dict[str, Any] | None, *, durable: bool, witnessed: bool = False
    ) -> None:
        self._durable, self._path = durable, path
        self._pack = msgpack.Packer().pack
        witness = path.with_name(f"{path.name}.end")
        if header is None:
            self._end = max((end for end, _ in _bodies(path)), default=0)
            if witnessed:
                self._require_nothing_lost(witness)
            os.truncate(path, self._end)
        else:
            self._end = self._start(header)
        self._file = path.open("ab", buffering=0)
        self._witness = None
        if witnessed:
            witness.touch()
            self._witness = witness.open("r+b", buffering=0)
            self._attest()
            if durable:
                sync(self._witness.fileno())
        if durable:
            sync_folder(path.parent)

    def append(self, record: object) -> None:
        data = self._framed(record)
        self._end += len(data)
        try:
            while (written := self._file.write(data)) < len(data):
                data = data[written:]
            if self._durable:
                sync(self._file.fileno())
            self._attest()
        except OSError as error:
            error.filename = str(self._path)
            raise

    def close(self) -> None:
        self._file.close()
        if self._witness is not None:
            self._witness.close()

    def _framed(self, record: object) -> bytes:
        body: bytes = self._pack(record)
        return _FRAME.pack(len(body), len(body) ^ _ALL_BITS, zlib.crc32(body)) + body

    def _start(self, header: dict[str, Any]) -> int:
        draft, data = self._path.with_name(f".{self._path.name}.part"), self._framed(header)
        try:
            with draft.open("wb") as file:  # closed first: Windows cannot rename an open file
                file.write(data)
                file.flush()
                if self._durable:
                    sync(file.fileno())
        except OSError as error:
            error.filename = str(self._path)
            raise
        draft.replace(self._path)
        return len(data)

    def _attest(self) -> None:
        """After the record is on disk, so that it never claims more than a sound disk holds."""
        if self._witness is not None:
            self._witness.seek(0)
            self._witness.write(_END.pack(self._end))

    def _require_nothing_lost(self, witness: Path) -> None:
        attested = witness.read_bytes() if witness.exists() else b""
        if len(attested) == _END.size:
            lost = _END.unpack(attested)[0] > self._end
        else:  # release 0.1.0 kept no witness, and passed over only a record that was cut short
            with self._path.open("rb") as file:
                file.seek(self._end)
                frame = file.read(_FRAME.size)
                length, inverse, _ = _FRAME.unpack(frame.ljust(_FRAME.size))
                short = length ^ inverse == _ALL_BITS and len(file.read(length)) < length
                lost = len(frame) == _FRAME.size and not short
        if lost:
            raise InputError(
                f"{self._path}: damaged at byte {self._end}, and may have lost what was sent"
            )
