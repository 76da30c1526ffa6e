"""An append-only file of records that survives being killed in mid-write.

Each record is its length, that length's bits inverted, and its CRC-32 (little-endian, 4 bytes
each), then that much msgpack. The inverse tells a damaged length from a record that was cut short.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgpack

from otnode.disk.files import sync_folder
from otnode.model.errors import InputError

_FRAME = struct.Struct("<III")
_ALL_BITS = 0xFFFFFFFF


def records(path: Path) -> Iterator[Any]:
    """Every whole record. One that was cut short at the end of the file was never acted on."""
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
                raise InputError(f"{path}: damaged at byte {start}")
            start = file.tell()
            yield start, body


class Journal:
    """Opens `path` to append to it. With a `header`, it starts the file afresh.

    Every record survives the death of the process. If `durable`, it also survives a power cut.
    """

    def __init__(self, path: Path, header: dict[str, Any] | None, *, durable: bool) -> None:
        self._durable, self._path = durable, path
        self._pack = msgpack.Packer().pack
        if header is None:
            os.truncate(path, max((end for end, _ in _bodies(path)), default=0))
            self._file = path.open("ab", buffering=0)
            return
        draft = path.with_name(f".{path.name}.part")
        self._file = draft.open("wb", buffering=0)
        self.append(header)
        draft.replace(path)
        if durable:
            sync_folder(path.parent)

    def append(self, record: object) -> None:
        body = self._pack(record)
        data = _FRAME.pack(len(body), len(body) ^ _ALL_BITS, zlib.crc32(body)) + body
        try:
            while (written := self._file.write(data)) < len(data):
                data = data[written:]
            if self._durable:
                os.fsync(self._file.fileno())
        except OSError as error:
            error.filename = str(self._path)
            raise

    def close(self) -> None:
        self._file.close()
