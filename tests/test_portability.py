"""What planners use must need nothing that only POSIX has.

This takes away what Windows lacks, and refuses what it refuses. It is not a test on Windows.
"""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.system

WINDOWS = """
import os, signal, sys, numpy, psutil  # the last two have their own code for each system

for module in "fcntl resource pwd grp termios tty pty".split():
    sys.modules[module] = None
for owner, names in {
    os: '''fork forkpty register_at_fork getuid geteuid getgid getegid getpgid setsid killpg chown
        fchown lchown fchmod fwalk mkfifo sched_getaffinity sysconf statvfs getloadavg nice uname
        pread pwrite fdatasync sync lockf wait wait3 wait4 O_NOFOLLOW O_NONBLOCK O_DIRECTORY
        O_CLOEXEC O_TMPFILE WNOHANG''',
    signal: '''SIGKILL SIGHUP SIGPIPE SIGALRM SIGCHLD SIGUSR1 SIGSTOP SIGQUIT alarm setitimer
        pthread_sigmask pthread_kill sigwait pause''',
}.items():
    for name in names.split():
        vars(owner).pop(name, None)

def refuse(event, arguments):
    if event not in ("open", "os.rename", "os.remove") or isinstance(arguments[0], int):
        return
    if event == "open":
        refused = arguments[1] is None and os.path.isdir(arguments[0])  # by os.open
    else:
        held = {file.path for file in psutil.Process().open_files()}
        paths = arguments[: 2 if event == "os.rename" else 1]
        refused = not held.isdisjoint(map(os.path.realpath, paths))
    if refused:
        raise PermissionError(13, "Access is denied", arguments[0])

import shutil, tempfile
tempfile._O_TMPFILE_WORKS = False
shutil._use_fd_functions = False
vars(shutil).update(_rmtree_impl=vars(shutil).get("_rmtree_unsafe"))
sys.addaudithook(refuse)
"""

PLANNER = """
import pathlib
import dpot
from dpot.cli import main

def command(line):
    sys.argv = ["dpot", *line.split()]
    try:
        main()
    except SystemExit as ended:
        return ended.code

for line in (
    "new clinics",
    "check clinics",
    "run clinics --engine inline --out first",
    "run clinics --engine inline --out first --overwrite",
    "run clinics --engine simulated --out second",
    "report first",
    "logs second --round 1",
    "export first plan.xlsx",
    "deploy clinics --out site",
    "deploy clinics --out site --redraw",
):
    assert not command(line), line
os.mkdir("depot"), os.mkdir("clinic"), os.mkdir("public")
for name, text in {
    "depot/party.csv": "source,target,max,address\\nS,,5,127.0.0.1:7001\\nS,T,,",
    "clinic/party.csv": "target,utility\\nT,2",
    "public/scenario.toml": "[privacy]\\nepsilon = 1\\ntarget_range = [1, 5]",
}.items():
    pathlib.Path(name).write_text(text)
for line in (
    "card depot --out public/depot.card",
    "card clinic --out public/clinic.card",
    "card hub --out public/hub.card --coordinator 127.0.0.1:7000",
    "assemble public",
    "join public clinic --epsilon 1 --budget 1 --range 1 5",
):
    assert not command(line), line
assert command("run clinics --engine processes --out third") == 2

scenario = dpot.from_arrays(dpot.nodes(["S"], max=3), dpot.nodes(["T"]), utility=1)
dpot.save(scenario, "saved")
dpot.run(dpot.load("saved"), engine="inline", out="fourth")
assert abs(dpot.open_run("fourth").plan[0] - dpot.Planner(scenario).best[0]) < 1e-3
"""


def test_a_planner_needs_nothing_that_windows_lacks(tmp_path):
    # There, text files and pipes are in a code page unless a program says otherwise.
    narrow = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ran = subprocess.run(
        [sys.executable, "-c", WINDOWS + PLANNER],
        cwd=tmp_path,
        env=os.environ | narrow,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert "--engine inline" in ran.stderr
    assert (tmp_path / "first/report/report.html").is_file()
    assert "\\" not in (tmp_path / "site/docker-compose.yml").read_text(encoding="utf-8")
    assert not list(tmp_path.rglob(".lock"))
