"""Take a file off the disk, within the size limit."""

from pathlib import Path

from dpot.model import limits
from otnode.model.errors import InputError

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise InputError(f"{path.name}: {size:,} bytes, and the limit is {limits.FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OFFICE))
