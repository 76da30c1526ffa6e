"""Real processes, really killed."""

import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import replace

import psutil
import pytest
import zmq
from launching import amounts_in_logs, command, descendants, launched, logged, running, wait_until
from networks import assert_feasible, small_network

import dpot
from otnode.memory.folder import read_config, write_config

NAMES = ("north", "south", "ash", "birch", "cedar")


@pytest.fixture
def scenario(tmp_path):
    dpot.save(small_network(rounds=700), tmp_path / "scenario")
    return tmp_path / "scenario"


@pytest.fixture
def leisurely(tmp_path):
    """The words of a run whose links are slow, so that it lasts at no cost in processor time."""
    dpot.save(small_network(tolerance=0.01), tmp_path / "short")
    (tmp_path / "slow.toml").write_text("latency = 0.1")
    flags = "--conditions", tmp_path / "slow.toml", "--no-compare"
    return "run", tmp_path / "short", "--out", tmp_path / "run", "--seed", 1, *flags


def assert_resumes(tmp_path):
    scenario = dpot.load(tmp_path / "short")
    result = dpot.run(scenario, out=tmp_path / "run", engine="simulated", seed=1, resume=True)
    assert result.plan.tolist() == dpot.run(scenario, engine="inline", seed=1).plan.tolist()
    assert logged(result.folder, "ash", "joined")[-1]["rounds_recalled"] > 0


def process_of(run, stem):
    return psutil.Process(logged(run, stem, "start")[-1]["pid"])


def under_way(run):
    wait_until(lambda: logged(run, "coordinator", "round"))


def kill_at_random(scenario, run, flags, rng):
    """Kills nodes and the coordinator, from the start of the run to its end. Returns how many."""
    kills = 0
    with launched("run", scenario, "--out", run, *flags) as launcher:
        while launcher.poll() is None:
            time.sleep(rng.expovariate(5))
            stem = rng.choice((*NAMES, *NAMES, "coordinator"))
            with suppress(psutil.NoSuchProcess, IndexError):
                if kills < 25 and (victim := process_of(run, stem)) in running(
                    descendants(launcher)
                ):
                    victim.kill()
                    kills += 1
        assert launcher.returncode == 0, launcher.stderr.read()
    amounts = amounts_in_logs(run, NAMES)
    assert {len(values) for values in amounts.values()} == {1}
    for number, _, target, source in dpot.open_run(run).trace():
        assert amounts["ash", "north", number] <= {target[0]}
        assert amounts["south", "cedar", number] <= {source[5]}
    assert not any(
        "different" in entry["why"]
        for name in (*NAMES, "coordinator")
        for entry in logged(run, name, "dropped")
    )
    return kills


def test_a_killed_node_and_a_killed_coordinator_are_started_again(tmp_path):
    scenario, killed = small_network(tolerance=0.01), {2: "north", 4: "coordinator"}
    (tmp_path / "slow.toml").write_text("latency = 0.005")
    run = tmp_path / "run"

    def kill(round):
        if round.round in killed:
            process_of(run, killed.pop(round.round)).kill()

    result = dpot.run(scenario, out=run, seed=1, conditions=tmp_path / "slow.toml", on_round=kill)
    assert result.plan.tolist() == dpot.run(scenario, engine="inline", seed=1).plan.tolist()
    for stem in ("north", "coordinator"):
        assert len({entry["pid"] for entry in logged(run, stem, "start")}) == 2


@pytest.mark.system
@pytest.mark.timeout(1200)
def test_kills_at_random_moments_leave_a_seeded_plan_unchanged(scenario, tmp_path):
    kills = seed = 0
    while kills < 100:
        seed += 1
        settings = {"mechanism": "input", "epsilon": 3} if seed % 3 == 0 else {}
        flags = [f"--{name}={value}" for name, value in (settings | {"seed": seed}).items()]
        kills += kill_at_random(scenario, tmp_path / f"{seed}", flags, random.Random(seed))
        calm = dpot.run(dpot.load(scenario), engine="inline", seed=seed, **settings)
        assert dpot.open_run(tmp_path / f"{seed}").plan.tolist() == calm.plan.tolist()


@pytest.mark.system
@pytest.mark.timeout(1200)
def test_with_real_noise_no_kill_makes_a_round_go_out_with_two_values(scenario, tmp_path):
    kills = 0
    while kills < 100:
        run = tmp_path / f"{kills}"
        kills += kill_at_random(scenario, run, [], random.Random(kills))
        assert_feasible(small_network(), dpot.open_run(run).plan)


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGKILL, marks=pytest.mark.system)]
)
def test_an_interrupted_run_leaves_nothing_behind_and_resumes(
    leisurely, tmp_path, number, monkeypatch
):
    run, scratch = tmp_path / "run", tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with launched(*leisurely) as launcher:
        under_way(run)
        family = descendants(launcher)
        addresses = {link.laddr.ip for child in family for link in child.net_connections()}
        launcher.send_signal(number)
        launcher.wait()
    assert len(family) == 7
    assert addresses == {"127.0.0.1"}
    if number == signal.SIGKILL:
        wait_until(lambda: not running(family))
    assert not running(family)
    assert not list(scratch.iterdir())
    assert dpot.open_run(run).status == "interrupted"
    with pytest.raises(dpot.InputError, match="--resume"):
        dpot.run(dpot.load(tmp_path / "short"), out=run, seed=1)
    with pytest.raises(dpot.InputError, match="other flags"):
        dpot.run(dpot.load(tmp_path / "short"), out=run, seed=1, resume=True, beta=9)
    if number == signal.SIGINT:
        assert_resumes(tmp_path)
        return
    assert command(*leisurely[:6], "--resume").returncode == 0
    calm = dpot.run(dpot.load(tmp_path / "short"), engine="inline", seed=1)
    assert dpot.open_run(run).plan.tolist() == calm.plan.tolist()


@pytest.mark.system
def test_a_stranger_and_an_impostor_change_nothing(scenario, tmp_path, monkeypatch):
    """Each runs a copy of ash's folder: one with a new key, and one with birch's."""
    run = tmp_path / "run"
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with launched("run", scenario, "--out", run, "--seed", 1) as launcher:
        under_way(run)
        (pause := process_of(run, "cedar")).suspend()
        [scratch] = tmp_path.glob("dpot-*")
        for name in ("stranger", "impostor"):
            folder = shutil.copytree(scratch / "ash", tmp_path / name)
            write_config(folder, replace(read_config(folder), state="state", log="node.log"))
        (tmp_path / "stranger/secret.key").write_bytes(zmq.curve_keypair()[1])
        shutil.copy(scratch / "birch/secret.key", tmp_path / "impostor")
        with ExitStack() as stack:
            for name in ("stranger", "impostor"):
                words = [sys.executable, "-m", "otnode", tmp_path / name, "--quiet"]
                stack.callback(stack.enter_context(subprocess.Popen(words)).kill)
            wait_until(lambda: logged(run, "north", "dropped"))
            wait_until(
                lambda: (
                    {"(unlisted)", "birch"}
                    <= {entry["peer"] for entry in logged(run, "coordinator", "dropped")}
                )
            )
            pause.resume()
            assert launcher.wait() == 0
    calm = dpot.run(dpot.load(scenario), engine="inline", seed=1)
    assert dpot.open_run(run).plan.tolist() == calm.plan.tolist()


@pytest.mark.system
def test_a_node_that_stays_away_ends_the_run_by_name(scenario, tmp_path):
    run = tmp_path / "run"
    with launched("run", scenario, "--out", run, "--timeout", 8) as launcher:
        under_way(run)
        family = descendants(launcher)
        process_of(run, "birch").suspend()
        _, errors = launcher.communicate()
    assert launcher.returncode == 3
    assert "birch stayed away for 8 s" in errors
    assert not running(family)
    assert not (run / "plan.csv").exists()
    result = dpot.open_run(run)
    assert len(list(result.trace())) == result.rounds > 0
    assert "birch" in logged(run, "ash", "stop")[0]["why"]


def test_a_node_that_fails_ends_the_run_and_leaves_no_process(leisurely, tmp_path):
    run = tmp_path / "run"
    with launched(*leisurely) as launcher:
        under_way(run)
        family = descendants(launcher)
        process_of(run, "cedar").rlimit(resource.RLIMIT_FSIZE, (1, 1))  # as on a full disk
        _, errors = launcher.communicate()
    assert launcher.returncode == 3
    assert "cedar cannot go on" in errors
    assert "Traceback" not in errors
    assert not running(family)
    assert_resumes(tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        {"mechanism": "input", "epsilon": 2},
        *(
            pytest.param(settings, marks=pytest.mark.system)
            for settings in (
                {"target_shape": "log", "fairness": 1},
                {"mechanism": "input", "epsilon": 2, "unit": "person", "sensitivity": 1},
            )
        ),
    ],
)
def test_a_node_imports_nothing_once_it_is_forked(settings, monkeypatch, capfd):
    """Such a module would be in every node's memory, beyond what the check of room allows for."""
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    dpot.run(small_network(tolerance=0.1, **settings))
    imported = [line.rpartition("|")[2].strip() for line in capfd.readouterr().err.splitlines()]
    assert imported[imported.index("otnode.process") + 1 :] == []


def test_a_plan_that_does_not_fit_on_disk_is_not_left_half_written(tmp_path):
    # Long names make the plan the largest file by far.
    sources, targets = ([f"{side}{n}" + "x" * 150 for n in range(40)] for side in "st")
    scenario = dpot.from_arrays(dpot.nodes(sources, max=1), dpot.nodes(targets, max=1), cost=1.0)
    dpot.save(scenario, tmp_path / "scenario")
    done = command(
        *("run", tmp_path / "scenario", "--out", tmp_path / "run", "--engine", "inline"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
    )
    assert (done.returncode, "too large" in done.stderr, "Traceback" in done.stderr) == (
        3,
        True,
        False,
    )
    assert sorted(path.name for path in (tmp_path / "run").iterdir()) == [
        "logs",
        "network.json",
        "trace.bin",
    ]
