"""An append-only file of records that survives being killed in mid-write.

Each record is its length and CRC-32 (little-endian, 4 bytes each), then that much msgpack.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgpack

from otnode.errors import InputError
from otnode.files import sync_folder

_FRAME = struct.Struct("<II")


def records(path: Path) -> Iterator[Any]:
    """Every whole record. One that was cut short at the end of the file was never acted on."""
    with path.open("rb") as file:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, checksum = _FRAME.unpack(frame)
            if file.tell() + length > os.fstat(file.fileno()).st_size:
                return
            body = file.read(length)
            if not body or zlib.crc32(body) != checksum:
                raise InputError(f"{path}: damaged at byte {file.tell() - length - _FRAME.size}")
            yield msgpack.unpackb(body, use_list=False)


class Journal:
    """Opens `path` to append to it. With a `header`, it starts the file afresh.

    Every record survives the death of the process. If `durable`, it also survives a power cut.
    """

    def __init__(self, path: Path, header: dict[str, Any] | None, *, durable: bool) -> None:
        self._durable, self._path = durable, path
        self._pack = msgpack.Packer().pack
        if header is None:
            os.truncate(path, _whole_length(path))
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
        data = _FRAME.pack(len(body), zlib.crc32(body)) + body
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


def _whole_length(path: Path) -> int:
    size, end = path.stat().st_size, 0
    with path.open("rb") as file:
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            if (after := file.seek(_FRAME.unpack(frame)[0], os.SEEK_CUR)) > size:
                break
            end = after
    return end
