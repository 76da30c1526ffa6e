"""Let the host's user and the containers both use a deployment's files.

A compose file cannot know who will start it, and that may be root. So the containers have an id of
their own, and each of their files belongs to the user and to the containers' group.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

CONTAINER_ID = 65532


def give(owner: int, *paths: Path) -> None:
    """For what root has made, and no container needs."""
    for path in paths:
        with suppress(PermissionError):
            os.chown(path, owner, -1, follow_symlinks=False)


def lend(folder: Path, owner: int) -> None:
    """Open a folder and all that it holds to the containers."""
    for descriptor in _opened(folder):
        _share(descriptor, owner)


def reclaim(folder: Path, owner: int) -> None:
    """Give the user what containers have made in a folder. Nothing else in it is lent by this:
    a run may hold a report on the private values."""
    for at, descriptor in enumerate(_opened(folder)):
        if at == 0 or os.fstat(descriptor).st_uid == CONTAINER_ID:
            _share(descriptor, owner)


def _share(descriptor: int, owner: int) -> None:
    mode = os.fstat(descriptor).st_mode
    group = stat.S_IRWXG if stat.S_ISDIR(mode) else stat.S_IRGRP | stat.S_IWGRP
    # Some file systems have no owners, and there the containers can use the files as they are.
    with suppress(PermissionError):
        os.fchown(descriptor, owner, CONTAINER_ID)
        os.fchmod(descriptor, mode & 0o777 | group)


def _opened(folder: Path) -> Iterator[int]:
    """The folder, and then each folder and file in it. This runs as root on what a container has
    written, so it follows no link."""
    for _, _, names, parent in os.fwalk(folder):
        yield parent
        for name in names:
            try:
                descriptor = os.open(
                    name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=parent
                )
            except OSError:
                continue  # a link, or a draft that has since been renamed
            try:
                yield descriptor
            finally:
                os.close(descriptor)
