"""One process at a time in a folder."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from otnode.model.errors import InputError

try:
    import fcntl
except ImportError:  # Windows
    fcntl = None  # type: ignore[assignment]

LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes out of a folder. The system frees the lock if this one dies.

    The folder itself is locked, as release 0.1.0 locks it. So is a file in it, since Windows cannot
    lock a folder, and on NFS that lock does not reach other machines.
    """
    busy = InputError(f"{folder}: another process is using this folder")
    path = folder / LOCK_FILE
    with opened(folder) as descriptor, ExitStack() as stack:
        if (on_folder := _lock(descriptor)) is False:
            raise busy
        try:
            file, made = _open_lock_file(path)
        except FileNotFoundError:
            if not folder.is_dir():
                raise
            raise busy from None  # its holder has only just let go
        stack.callback(os.close, file)
        # A file that its last holder has removed locks nobody out.
        if (on_file := _lock(file)) is False or not _is_at(path, file):
            raise busy
        # With no locks at all, whoever made the file holds the folder.
        if not (made or on_file or on_folder):
            raise InputError(f"{busy}. If none is, delete {path}")
        try:
            yield
        finally:
            if not _remove(path):  # Windows cannot remove an open file
                stack.close()
                _remove(path)


@contextmanager
def opened(folder: Path) -> Iterator[int | None]:
    """None on Windows, which cannot open a folder."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except (PermissionError, IsADirectoryError):
        descriptor = None
    try:
        yield descriptor
    finally:
        if descriptor is not None:
            os.close(descriptor)


def is_empty(folder: Path) -> bool:
    """The file that `locked` keeps there does not count."""
    return all(path.name == LOCK_FILE for path in folder.iterdir())


def _open_lock_file(path: Path) -> tuple[int, bool]:
    """And whether it is new."""
    try:
        file = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        return os.open(path, os.O_RDWR), False
    with suppress(OSError, AttributeError):
        os.fchmod(file, 0o666)  # so that the host's user can take over from a killed container
    return file, True


def _lock(descriptor: int | None) -> bool | None:
    """False if another process holds it, and None if it cannot be locked here."""
    if descriptor is None:
        return None
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        elif fcntl is not None:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        else:
            return None
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True


def _is_at(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False


def _remove(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
