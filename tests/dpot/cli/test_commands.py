"""`dpot run`, `trace` and `logs`, as a user types them."""

import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from launching import command, launched, wait_until
from networks import small_network

import dpot


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    dpot.save(small_network(), folder / "clinics")
    done = command("run", "clinics", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    (folder / "printed").write_text(done.stdout, encoding="utf-8")
    return folder


def test_a_run_ends_with_its_utility_privacy_and_files(home):
    printed = " ".join((home / "printed").read_text(encoding="utf-8").split())
    # By hand: 4 units at 5.5, 2 at 5.5 and 5 at 8.5.
    for words in ("central planner 75.5;", "blind plan", "total ε = 40 ", "runs/clinics-001"):
        assert words in printed
    assert json.loads((home / "runs/clinics-001/private/evaluation.json").read_text())[
        "best"
    ] == pytest.approx(75.5)
    assert "utility" not in (home / "runs/clinics-001/summary.json").read_text(encoding="utf-8")


def test_the_trace_as_csv(home):
    header, *rows = csv.reader(command("trace", home / "runs/clinics-001").stdout.splitlines())
    assert header == ["round", "phase", "source", "target", "target_proposal", "source_proposal"]
    assert rows[0][:4] == ["1", "negotiate", "north", "ash"]
    assert [row[:2] for row in rows[119:121]] == [["20", "negotiate"], ["21", "settle"]]
    result = dpot.open_run(home / "runs/clinics-001")
    assert len(rows) == 6 * result.rounds
    assert float(rows[0][5]) == next(result.trace()).source_proposal[0]


def test_logs_by_node_and_round(home):
    run = home / "runs/clinics-001"
    lines = command("logs", run, "ash", "--round", "3-4").stdout.splitlines()
    assert [line.split()[1:3] for line in lines] == [["round", "3"], ["round", "4"]]
    everyone = [
        json.loads(line)
        for line in command("logs", run, "--round", 7, "--json").stdout.splitlines()
    ]
    assert len({entry["log"] for entry in everyone}) == len(everyone) == 6
    assert "Try birch" in command("logs", run, "brich").stderr


def test_following_a_log_goes_on_until_the_run_ends(home, tmp_path):
    (slow := tmp_path / "slow.toml").write_text("latency = 0.03")
    run, flags = tmp_path / "run", ("--conditions", slow, "--no-compare", "--tolerance", 0.1)
    with launched("run", home / "clinics", "--out", run, *flags):
        wait_until((run / "network.json").exists)
        lines = command("logs", run, "coordinator", "--follow").stdout.splitlines()
    assert len(lines) > 20
    assert "the nodes agree" in "".join(lines[-2:])


def test_a_terminal_gets_a_progress_bar(home, tmp_path):
    screen, terminal = pty.openpty()
    words = ["run", home / "clinics", "--out", tmp_path, "--rounds", "1500", "--engine", "inline"]
    words.append("--no-compare")
    shown = b""
    with subprocess.Popen(
        [sys.executable, "-m", "dpot", *words], stdout=terminal, stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    ), suppress(OSError):  # fmt: skip
        os.close(terminal)
        while data := os.read(screen, 4096):
            shown += data
    os.close(screen)
    assert b" of 1500" in shown or b"settling, round" in shown


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("run clinics --mechanism none --rounds 3 --engine inline", 3, "did not converge"),
        ("run clinics --beta 1e15 --engine inline", 3, "lost to rounding"),
        ("run clinics --beta nan", 2, "beta"),
        ("run clinics --engine steam", 2, "steam"),
        ("run clinics --out clinics", 2, "not a run folder"),
        ("run clinics --out clinics/edges.csv", 2, "edges.csv"),
        ("run clinics --out runs/clinics-001 --resume", 2, "no interrupted run"),
        ("trace clinics", 2, "not a run folder"),
        ("logs runs/clinics-001 --round x", 2, "--round"),
    ],
)
def test_every_failure_has_its_status_and_cause(home, words, status, cause):
    done = command(*words.split(), cwd=home)
    assert (done.returncode, cause in done.stderr) == (status, True)
    assert "Traceback" not in done.stderr


def test_a_node_imports_no_heavy_library():
    code = "import sys, otnode.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "zmq" in loaded
    assert not loaded & {"cvxpy", "scipy", "rich", "typer", "dpot", "coordinator"}
