"""`--engine ray` on a real cluster of two hosts. Ray is only ever started inside them."""

import json
import os
import signal
import sys
from contextlib import closing

import numpy as np
import pytest
from ray_hosts import HEAD, Host, wait_for

import dpot

pytestmark = [
    pytest.mark.system,
    pytest.mark.timeout(600),
    pytest.mark.skipif(os.geteuid() != 0, reason="making network namespaces needs root"),
]
DPOT = (sys.executable, "-m", "dpot")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("ray")
    with closing(Host("head", home / "h")) as head, closing(Host("worker", home / "w")) as worker:
        head.link(worker)
        head.start_ray("--head", "--port=6379", "--include-dashboard=false")
        worker.start_ray(f"--address={HEAD}")
        yield head, worker


@pytest.fixture
def small(tmp_path):
    scenario = dpot.from_arrays(
        dpot.nodes(["north", "south"], max=6),
        dpot.nodes(["a", "b", "c", "d"], max=4, utility=[1, 2, 4, 5]),
        cost=[[0.1, 0.2, 0.3, 0.4], [0.4, 0.3, 0.2, 0.1]],
        target_range=(1, 5),
        beta=40.0,
        rounds=20_000,
    )
    dpot.save(scenario, tmp_path / "small")
    return tmp_path / "small"


def log_of(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def placement(out):
    entries = log_of(out / "logs" / "coordinator.log")
    return {entry["host"]: entry["nodes"] for entry in entries if entry["event"] == "host"}


def node_logs(out):
    logs = [log_of(path) for path in (out / "logs").iterdir() if path.name != "coordinator.log"]
    return {log[0]["node"]: log for log in logs if log}


def under_way(head, small, out, *flags):
    launcher = head.start(*DPOT, "run", small, "--engine", "ray", "--out", out, *flags)

    def begun():
        assert launcher.poll() is None, launcher.stdout.read()
        logs = node_logs(out) if (out / "logs").exists() else {}
        return len(logs) == 6 and all(len(log) > 10 for log in logs.values())

    wait_for(begun)
    return launcher


def assert_nothing_left(*hosts):
    for host in hosts:
        for word in ("otnode.spawner", "'coordinator'", "ray::Host"):
            wait_for(lambda: not host.processes(word), 60)  # noqa: B023
        wait_for(lambda: not list(host.scratch.rglob("private.json")), 30)  # noqa: B023


def assert_cannot_be_resumed(head, small, out):
    starts = {name: len(log) for name, log in node_logs(out).items()}
    trace = (out / "trace.bin").stat().st_size
    for engine in ("ray", "processes"):
        again = head.start(*DPOT, "run", small, "--engine", engine, "--out", out, "--resume")
        said, _ = again.communicate()
        assert again.returncode == 2 and "resum" in said, said
    assert {name: len(log) for name, log in node_logs(out).items()} == starts
    assert (out / "trace.bin").stat().st_size == trace


@pytest.mark.parametrize(
    ("address", "words"),
    [("", "no Ray cluster"), ("127.0.0.1:6379", "no Ray cluster"), ("local", "HOST:PORT")],
)
def test_with_no_cluster_none_is_started(tmp_path, address, words):
    with closing(Host("head", tmp_path / "h")) as host:
        command = (*DPOT, "run", "paper", "--engine", "ray", "--out", tmp_path / "run")
        launcher = host.start(*command, RAY_ADDRESS=address)
        said, _ = launcher.communicate()
        assert launcher.returncode == 2 and words in said and "Traceback" not in said, said
        assert not host.processes("raylet")


def test_the_plan_equals_the_local_one(cluster, tmp_path):
    head, worker = cluster
    out = tmp_path / "run"
    command = (*DPOT, "run", "paper", "--engine", "ray", "--seed", "3", "--out", out)
    launcher = head.start(*command, "--rounds", "60", RAY_ADDRESS=HEAD)
    for host in cluster:  # 17 nodes, and the process that forked them
        wait_for(lambda: len(host.processes("otnode.spawner")) == 18)  # noqa: B023
    said, _ = launcher.communicate()
    assert launcher.returncode == 0, said

    local = dpot.run(dpot.paper(), engine="inline", seed=3, rounds=60)
    np.testing.assert_allclose(dpot.open_run(out).plan, local.plan, rtol=0, atol=1e-9)
    assert set(placement(out)) == {head.address, worker.address}
    logs = node_logs(out)
    assert len(logs) == 34
    assert all(log[-1]["event"] == "stop" and log[-1]["exit_status"] == 0 for log in logs.values())
    assert not (out / "state").exists()
    assert_nothing_left(head, worker)


def test_a_sweep_equals_the_local_one(cluster, tmp_path):
    head, worker = cluster
    sweep = (*DPOT, "sweep", "paper", "--mechanism", "input", "--epsilon", "1,4", "--seeds", "3")
    head.do(*sweep, "--out", tmp_path / "here")
    worker.do(*sweep, "--out", tmp_path / "there", "--engine", "ray")
    for host in cluster:  # Ray's own record of the tasks that ran there
        host.do("grep", "-r", "--include=worker-*.out", "run_trial", "/dev/shm/ray")
    here, there = ((tmp_path / name / "trials.csv").read_text() for name in ("here", "there"))
    assert here == there and here.count("converged") == 6


def test_a_killed_node_comes_back(cluster, small, tmp_path):
    head, worker = cluster
    out = tmp_path / "run"
    launcher = under_way(head, small, out, "--rounds", "2000", "--seed", "1")
    next(node for node in worker.processes("otnode.spawner") if not node.children()).kill()
    said, _ = launcher.communicate()
    assert launcher.returncode == 0, said
    assert sum(e["event"] == "start" for log in node_logs(out).values() for e in log) == 7
    local = dpot.run(dpot.load(small), engine="inline", seed=1, rounds=2000)
    np.testing.assert_allclose(dpot.open_run(out).plan, local.plan, rtol=0, atol=1e-9)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_whose_launcher_is_stopped_leaves_nothing_to_resume(cluster, small, tmp_path, number):
    head, _ = cluster
    out = tmp_path / "run"
    launcher = under_way(head, small, out)
    (python,) = head.processes("-m dpot run")
    python.send_signal(number)
    said, _ = launcher.communicate()
    assert "--resume" not in said and "Traceback" not in said
    assert_nothing_left(*cluster)
    assert_cannot_be_resumed(head, small, out)


@pytest.mark.parametrize("lost", ["actor", "host"])  # the host goes last: it does not come back
def test_losing_a_worker_fails_cleanly(cluster, small, tmp_path, lost):
    head, worker = cluster
    out = tmp_path / "run"
    launcher = under_way(head, small, out)
    if lost == "actor":
        (actor,) = worker.processes("ray::Host")
        actor.kill()
    else:
        worker.close()
    said, _ = launcher.communicate()
    assert launcher.returncode == 3 and "Traceback" not in said and "--resume" not in said, said
    summary = dpot.open_run(out).summary
    assert summary["status"] == "failed" and not (out / "plan.csv").exists()
    gone, kept = (placement(out)[host.address] for host in (worker, head))
    named = set(summary["reason"].replace(",", " ").replace(".", " ").split())
    assert worker.address in summary["reason"] and set(gone) <= named, summary["reason"]
    logs = node_logs(out)
    assert all([entry["event"] for entry in log].count("start") == 1 for log in logs.values())
    assert all(logs[name][-1]["event"] == "stop" for name in kept)
    assert_nothing_left(*(cluster if lost == "actor" else [head]))
    assert_cannot_be_resumed(head, small, out)
