import errno
import fcntl
import os
import stat
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from otnode.disk import files
from otnode.disk.files import Appender, replacing, write_json
from otnode.disk.lock import LOCK_FILE, is_empty, locked
from otnode.model.errors import InputError


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (tmp_path / "plan").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "plan") as file:
        file.write("new")
        raise OSError("full")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan": "old"}


def test_a_process_keeps_few_of_its_files_open(tmp_path):
    process = psutil.Process()
    before = process.num_fds()
    files = [Appender(tmp_path / str(number)) for number in range(300)]
    assert process.num_fds() <= before + 100
    for file in files * 2:
        file.write(b"a")
    for file in files:
        file.close()
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {b"aa"}


@pytest.mark.parametrize("supported", [True, False])
def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch, supported):
    def control(_, command):
        calls.append(command)
        if not supported:
            raise OSError(errno.ENOTSUP, "not supported")

    calls = []
    monkeypatch.setattr(files, "fcntl", SimpleNamespace(F_FULLFSYNC="full", fcntl=control))
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("plain"))
    write_json(tmp_path / "ledger.json", {})
    assert calls == (["full"] if supported else ["full", "plain"]) * 2  # the file and its folder


def on_nfs(descriptor, operation, flock=fcntl.flock):
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise OSError(errno.EBADF, "not open for writing")
    flock(descriptor, operation)


def on_another_nfs_client(descriptor, operation):
    if not stat.S_ISDIR(os.fstat(descriptor).st_mode):
        on_nfs(descriptor, operation)


def with_no_locks(*_):
    raise OSError(errno.ENOLCK, "no locks")


@pytest.mark.parametrize("flock", [fcntl.flock, on_nfs, on_another_nfs_client, with_no_locks])
def test_a_folder_serves_one_process_at_a_time(tmp_path, monkeypatch, flock):
    monkeypatch.setattr(fcntl, "flock", flock)
    for _ in range(2):
        with locked(tmp_path):
            assert is_empty(tmp_path)
            for _ in range(2):
                with pytest.raises(InputError, match="another process"), locked(tmp_path):
                    pass
    assert list(tmp_path.iterdir()) == []


def test_a_killed_process_leaves_no_lock(tmp_path, monkeypatch):
    code = "import os, sys, pathlib, otnode.disk.files as f\n"
    code += "with f.locked(pathlib.Path(sys.argv[1])): os._exit(0)"
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "flock", with_no_locks)
        with pytest.raises(InputError, match=f"delete .*{LOCK_FILE}"), locked(tmp_path):
            pass
    with locked(tmp_path):
        pass
    assert list(tmp_path.iterdir()) == []


def test_the_first_release_and_this_one_exclude_each_other(tmp_path):
    folder = os.open(tmp_path, os.O_RDONLY)
    with locked(tmp_path), pytest.raises(BlockingIOError):
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with pytest.raises(InputError, match="another process"), locked(tmp_path):
        pass
    os.close(folder)
