"""An append-only file of records that survives being killed in mid-write.

Each record is its length, that length's bits inverted, and its CRC-32 (little-endian, 4 bytes
each), then that much msgpack. The inverse tells a damaged length from a record that was cut short.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

from otnode.disk.files import Appender, sync_folder
from otnode.model.errors import InputError

_FRAME = struct.Struct("<III")
_ALL_BITS = 0xFFFFFFFF
_BLOCK = 2**16


def records(path: Path) -> Iterator[Any]:
    """Every whole record. A crash can leave the last one cut short, or trailing off into zeros."""
    with path.open("rb") as file:
        yield from records_from(file)


def records_from(file: BinaryIO) -> Iterator[Any]:
    """The whole records from the file's position on, which is left just after the last."""
    return (msgpack.unpackb(body, use_list=False) for body in _bodies(file))


def _bodies(file: BinaryIO) -> Iterator[bytes]:
    start = file.tell()
    while len(frame := file.read(_FRAME.size)) == _FRAME.size:
        length, inverse, checksum = _FRAME.unpack(frame)
        sound = length ^ inverse == _ALL_BITS
        if sound and len(body := file.read(length)) < length:
            break
        if not sound or zlib.crc32(body) != checksum:
            if _zeros_from(file, file.tell() - 1):
                break
            raise InputError(f"{file.name}: damaged at byte {start}")
        start = file.tell()
        yield body
    file.seek(start)


def _zeros_from(file: BinaryIO, place: int) -> bool:
    file.seek(place)
    return not any(block.strip(b"\0") for block in iter(lambda: file.read(_BLOCK), b""))


def _is_cut_short(file: BinaryIO) -> bool:
    """Whether the rest of the file is less than a record."""
    if len(frame := file.read(_FRAME.size)) < _FRAME.size:
        return True
    length, inverse, _ = _FRAME.unpack(frame)
    return bool(length ^ inverse == _ALL_BITS and len(file.read(length)) < length)


class Journal:
    """Opens `path` to append to it. With a `header`, it starts the file afresh.

    Every record survives the death of the process. If `durable`, it also survives a power cut.

    A torn record looks just like a whole one that the disk has since lost, and a node that forgot
    a round would draw its noise twice. So if `witnessed`, a second file gains a byte for each
    record that may be acted on, and a journal with fewer records than that is refused.
    """

    def __init__(
        self, path: Path, header: dict[str, Any] | None, *, durable: bool, witnessed: bool = False
    ) -> None:
        self._pack = msgpack.Packer().pack
        witness, count = path.with_name(f"{path.name}.count"), 1
        if header is None:
            count = _trim(path, witness if witnessed else None)
        else:
            draft = path.with_name(f".{path.name}.part")
            draft.unlink(missing_ok=True)
            with closing(Appender(draft, durable=durable)) as file:
                file.write(self._framed(header))
            draft.replace(path)  # once it is closed: Windows cannot rename an open file
            if durable:
                sync_folder(path.parent)
        self._file = Appender(path, durable=durable)
        self._witness = Appender(witness) if witnessed else None
        if witnessed:
            os.truncate(witness, count)

    def append(self, record: object) -> None:
        self._file.write(self._framed(record))
        # Second, so that it never counts more than a sound disk holds.
        if self._witness is not None:
            self._witness.write(b"\0")

    def close(self) -> None:
        self._file.close()
        if self._witness is not None:
            self._witness.close()

    def _framed(self, record: object) -> bytes:
        body: bytes = self._pack(record)
        return _FRAME.pack(len(body), len(body) ^ _ALL_BITS, zlib.crc32(body)) + body


def _trim(path: Path, witness: Path | None) -> int:
    """Cut off what follows the last whole record, and count the records."""
    with path.open("rb") as file:
        count, end = sum(1 for _ in _bodies(file)), file.tell()
        # Release 0.1.0 kept no witness, and passed over only a record that was cut short.
        if witness is not None and (
            count < witness.stat().st_size if witness.exists() else not _is_cut_short(file)
        ):
            raise InputError(f"{path}: damaged at byte {end}, and may have lost what was sent")
    os.truncate(path, end)
    return count
