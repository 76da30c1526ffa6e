"""Files that are written whole or added to, and read with their format checked."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any, ClassVar, TextIO
from weakref import WeakSet

from otnode.disk.lock import is_empty as is_empty
from otnode.disk.lock import locked as locked
from otnode.disk.lock import opened
from otnode.model.errors import InputError

_KEPT_OPEN = 100
_CANNOT_SYNC = (errno.EINVAL, errno.EBADF, errno.ENOTSUP)

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]


@contextmanager
def replacing(path: Path, *, secret: bool = False, durable: bool = True) -> Iterator[TextIO]:
    """Write `path` in one step. A crash or a full disk leaves it as it was."""
    draft = path.with_name(f".{path.name}.part")
    draft.unlink(missing_ok=True)
    try:
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o666
        )
        with os.fdopen(descriptor, "w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            if durable:
                sync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if durable:
        sync_folder(path.parent)


class Appender:
    """Adds to a file. A process keeps only its first few open: a simulation has thousands."""

    _open: ClassVar[WeakSet[FileIO]] = WeakSet()

    def __init__(self, path: Path, *, durable: bool = False) -> None:
        self._path, self._durable = path, durable
        self._file = path.open("ab", buffering=0)
        self._kept = len(self._open) < _KEPT_OPEN
        if self._kept:
            self._open.add(self._file)
        else:
            self._file.close()

    def write(self, data: bytes) -> None:
        file = self._file if self._kept else self._path.open("ab", buffering=0)
        try:
            while (written := file.write(data)) < len(data):
                data = data[written:]
            if self._durable:
                sync(file.fileno())
        except OSError as error:
            error.filename = str(self._path)
            raise
        finally:
            if not self._kept:
                file.close()

    def close(self) -> None:
        self._open.discard(self._file)
        self._file.close()


def sync(descriptor: int) -> None:
    """Make a file survive a power cut. On macOS, `fsync` leaves it in the drive's cache."""
    if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, full)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make the folder's list of files survive a power cut, where the system has a way to."""
    with opened(folder) as descriptor:
        try:
            if descriptor is not None:
                sync(descriptor)
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise


def write_json(
    path: Path,
    content: dict[str, Any],
    *,
    secret: bool = False,
    durable: bool = True,
    indent: int | None = 1,
) -> None:
    with replacing(path, secret=secret, durable=durable) as file:
        file.write(json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False) + "\n")


@contextmanager
def reading_json(path: Path, format: int) -> Iterator[dict[str, Any]]:
    """A JSON file's content. A missing or mistyped entry, met in the block, is an InputError."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a JSON file in UTF-8") from None
    require_format(path, content, format)
    try:
        yield content
    except KeyError as error:
        raise InputError(f"{path}: the entry {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError):
        # The error's own text could quote a private value.
        raise InputError(f"{path}: an entry has the wrong type") from None


def require_format(path: Path, content: object, format: int) -> None:
    """`format` is the latest. Every earlier one is read too."""
    found = content.get("format") if isinstance(content, dict) else None
    if type(found) is not int:
        raise InputError(f'{path}: it needs a "format" that is a whole number')
    if not 1 <= found <= format:
        known = f"up to {format}" if format > 1 else "1"
        raise InputError(f"{path}: format {found} is not known to this dpot, which reads {known}")
