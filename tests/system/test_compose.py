"""The real compose files, on a real Docker Engine. These tests need root."""

import csv
import io
import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from networks import assert_feasible, highs_plan, unit_values

import dpot
from dpot.deployment.containers.compose import START

pytestmark = [pytest.mark.system, pytest.mark.timeout(1500)]

ROOT = Path(__file__).resolve().parents[2]
USER = 4321
"""Owns the clone, and is known to neither the image nor the compose file."""


def shell(*words, **options):
    ran = subprocess.run([*map(str, words)], capture_output=True, text=True, **options)
    assert ran.returncode == 0, f"{words}\n{ran.stdout[-3000:]}\n{ran.stderr[-3000:]}"
    return ran.stdout


def command(*words):
    return shell(sys.executable, "-m", "dpot", *words)


def until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def last_words(output):
    """The last line that a container printed. Compose's own notices of exits may come later."""
    return [line for line in output.splitlines() if "|" in line][-1]


def entries(log):
    lines = log.read_text().splitlines(keepends=True) if log.exists() else []
    return [json.loads(line) for line in lines if line.endswith("\n")]


def compose_program(version):
    """Compose 1.29, or 2 and later. DPOT_TEST_COMPOSE names one that is not on the path."""
    for program in (os.environ.get("DPOT_TEST_COMPOSE"), "docker compose", "docker-compose"):
        ran = subprocess.run(f"{program} version --short", shell=True, capture_output=True)
        if program and not ran.returncode and ran.stdout.startswith(b"1.") == (version == 1):
            return program
    pytest.skip(f"Compose {version} is not installed")


class Project:
    def __init__(self, folder, base_image, version):
        self.folder, self.name = folder, f"dpot-test-{secrets.token_hex(4)}"
        named = {"COMPOSE_PROJECT_NAME": self.name}
        if (folder / ".env").exists():
            named, self.name = {}, (folder / ".env").read_text().strip().partition("=")[2]
        self.network = f"{self.name}_nodes"
        self._environment = os.environ | {
            **named,
            "COMPOSE_HTTP_TIMEOUT": "600",
            "DPOT_BASE_IMAGE": base_image,
            "DPOT_IMAGE": self.name,
        }
        self._program = compose_program(version)

    def compose(self, *words):
        return shell(*self._program.split(), *words, cwd=self.folder, env=self._environment)

    def start_as_documented(self):
        assert f"\n{START}\n" in (ROOT / "docs/deployment.md").read_text(encoding="utf-8")
        line = START.replace("docker compose", self._program)
        options = {"cwd": self.folder, "env": self._environment, "stdin": subprocess.DEVNULL}
        return subprocess.run(line, shell=True, capture_output=True, text=True, **options)

    def containers(self):
        """What the engine knows of each service's container."""
        label = f"label=com.docker.compose.project={self.name}"
        ids = shell("docker", "ps", "--all", "--quiet", "--filter", label).split()
        found = json.loads(shell("docker", "inspect", *ids))
        return {one["Config"]["Labels"]["com.docker.compose.service"]: one for one in found}

    def wait(self):
        """The exit status of `result`, once every container has ended."""
        until(lambda: not any(one["State"]["Running"] for one in self.containers().values()))
        return self.containers()["result"]["State"]["ExitCode"]


@contextmanager
def project_in(folder, base_image, version):
    project = Project(folder, base_image, version)
    try:
        yield project
    finally:
        project.compose("rm", "--stop", "--force")
        # Engine 20.10 can miscount the endpoints of a busy network, and then never lets it go.
        subprocess.run(["docker", "network", "rm", project.network], capture_output=True)
        images = project.name, f"{project.name}-node"
        subprocess.run(["docker", "image", "rm", "--no-prune", *images], capture_output=True)


@pytest.fixture(scope="module")
def base_image():
    return shell("bash", ROOT / ".ci/base-image").strip()


@pytest.fixture
def clone():
    """Not under pytest's own folder, which no other user may enter."""
    with tempfile.TemporaryDirectory() as folder:
        listed = shell("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
        for name in filter(None, listed.split("\0")):
            if (ROOT / name).is_file():
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, Path(folder, name))
        shell("chown", "-R", f"{USER}:{USER}", folder)
        yield Path(folder)


def test_a_fresh_clone_runs_the_papers_study_twice(clone, base_image):
    def as_user(*words):
        return shell(*words, user=USER, group=USER, extra_groups=[])

    deployment, scenario = clone / "paper-deployment", dpot.paper()
    strays = ["coordinator/secret.key", "dpot/cli/private.json", "otnode/state/journal", "a.py"]
    for stray in strays:
        (clone / stray).parent.mkdir(exist_ok=True)
        (clone / stray).write_text("private")
    with project_in(clone, base_image, 2) as project:
        first = project.start_as_documented()
        assert first.returncode == 0, first.stderr[-3000:]
        assert "paper-deployment/runs/001: plan.csv" in first.stdout.splitlines()[-1]
        output = project.compose("up")
        assert project.wait() == 0, project.compose("logs", "result")
        assert len(output.splitlines()) < 6 * 34
        assert "paper-deployment/runs/002: plan.csv" in last_words(output)
        result = dpot.open_run(deployment)
        assert (result.folder.name, result.private) == ("002", True)
        assert_feasible(scenario, result.plan)
        assert len(project.containers()) == 34 + 3
        assert "node T7  role target" in project.compose("logs", "T7")
        built = shell("docker", "run", "--rm", "--network=none", project.name, "find", "/source")
        small = "docker", "run", "--rm", "--network=none", f"{project.name}-node"
        installed = shell(*small, "python3", "-m", "pip", "freeze")
    assert {line.partition("==")[0] for line in installed.split()} == {"msgpack", "numpy", "pyzmq"}
    own = (deployment / "nodes/T7/plan.csv").read_text().splitlines()[1:]
    assert own == [row for row in (result.folder / "plan.csv").read_text().split() if ",T7," in row]
    for needed in ("dpot/cli/scenarios/run.py", "dpot/report/templates/report.html"):
        assert f"/source/{needed}" in built
    assert not [stray for stray in strays if f"/source/{stray}" in built]

    assert result.summary["privacy"]["T7"]["epsilon_all_runs"] == 400
    logged = [json.loads(line) for line in command("logs", deployment, "--json").splitlines()]
    joined = [e["run"] for e in logged if e["event"] == "joined" and "run" in e]
    assert joined == [result.summary["run"]] * 34
    assert sum(entry["event"] == "stop" for entry in logged) == 35
    traced = csv.DictReader(io.StringIO(command("trace", deployment)))
    assert [
        float(row["target_proposal"])
        for row in traced
        if (row["source"], row["target"]) == ("S2", "T7")
    ] == [e["sent"]["S2"] for e in logged if (e["log"], e["event"]) == ("T7", "round")]

    assert as_user("cat", result.folder / "plan.csv", result.folder / "logs/T7.log")
    as_user("rm", "-r", deployment)


def test_privacy_off_gives_the_central_planners_utility(tmp_path, base_image):
    command("deploy", "paper", "--mechanism", "none", "--out", tmp_path)
    with project_in(tmp_path, base_image, 1) as project:
        project.compose("up", "--build")
        assert project.wait() == 0, project.compose("logs", "result")
    scenario, plan = dpot.paper(), dpot.open_run(tmp_path).plan
    assert_feasible(scenario, plan)
    values = unit_values(scenario)
    assert values @ plan == pytest.approx(values @ highs_plan(scenario), rel=1e-5)


def small(budget=np.inf):
    """With names that a resolver, a shell or compose would misread."""
    return dpot.from_arrays(
        dpot.nodes(["007", "localhost"], max=[5, 4]),
        dpot.nodes(["T", "${HOME} é"], max=[6, 4], budget=budget),
        source_utility=[[1, 4], [3, 2]],
        target_utility=[[5, 2], [1, 4]],
        beta=20,
        rounds=1000,
        source_range=(1, 5),
        target_range=(1, 5),
    )


def deploy(tmp_path, scenario, *flags, name="out"):
    shutil.rmtree(tmp_path / "scenario", ignore_errors=True)
    dpot.save(scenario, tmp_path / "scenario")
    command("deploy", tmp_path / "scenario", "--out", tmp_path / name, *flags)
    return tmp_path / name


PROBE = """
import json, os, socket
status = dict(line.split(":", 1) for line in open("/proc/self/status"))
try:
    socket.getaddrinfo("source-9--0000000000", 1, socket.AF_INET)
except socket.gaierror as error:
    timed_out = error.errno == socket.EAI_AGAIN
print(json.dumps({
    "uid": os.getuid(),
    "capabilities": int(status["CapBnd"], 16),
    "read_only": bool(os.statvfs("/").f_flag & os.ST_RDONLY),
    "lookup_timed_out": timed_out,
    "name": json.load(open("/node/node.json"))["declaration"]["name"],
}))
"""


def assert_confined(project, out):
    containers = project.containers()
    for service, container in containers.items():
        if service in ("setup", "result"):
            assert container["HostConfig"]["NetworkMode"] == "none"
            continue
        own = ["coordinator", "runs"] if service == "coordinator" else [f"nodes/{service}"]
        assert {mount["Source"] for mount in container["Mounts"]} == {f"{out}/{at}" for at in own}
        assert list(container["NetworkSettings"]["Networks"]) == [project.network]
        assert container["HostConfig"]["Dns"] == ["127.0.0.1"]
        assert container["Config"]["User"] == "65532:65532"
    assert json.loads(shell("docker", "network", "inspect", project.network))[0]["Internal"]
    seen = json.loads(shell("docker", "exec", containers["T"]["Id"], "python3", "-c", PROBE))
    confined = {"uid": 65532, "capabilities": 0, "read_only": True, "lookup_timed_out": False}
    assert seen == confined | {"name": "T"}


def test_faults_leave_a_seeded_plan_unchanged(tmp_path, base_image):
    out = deploy(tmp_path, small(), "--seed", 7, "--timeout", 180)
    coordinator_log = out / "runs/001/logs/coordinator.log"

    def rounds():
        return sum(entry["event"] == "round" for entry in entries(coordinator_log))

    def stall():
        """Let the run move on, then hold it, so that it cannot end before the next fault."""
        before = rounds()
        shell("docker", "unpause", ids["localhost"])
        until(lambda: rounds() > before + 5)
        shell("docker", "pause", ids["localhost"])

    def crash(service, log):
        starts = [entry["pid"] for entry in entries(log) if entry["event"] == "start"]
        kill = ["docker", "exec", "--detach", ids[service], "sh", "-c", f"kill -9 {starts[-1]}"]
        shell(*kill)
        until(lambda: sum(entry["event"] == "start" for entry in entries(log)) > len(starts))

    with project_in(out, base_image, 1) as project:
        project.compose("up", "--build", "--detach")
        ids = {service: one["Id"] for service, one in project.containers().items()}
        until(rounds)
        shell("docker", "pause", ids["localhost"])
        assert_confined(project, out)
        stall()
        shell("docker", "kill", ids["007"])
        shell("docker", "start", ids["007"])
        stall()
        crash("T", out / "nodes/T/node.log")
        stall()
        crash("coordinator", coordinator_log)
        stall()
        alias = project.containers()["007"]["Config"]["Hostname"]
        shell("docker", "network", "disconnect", project.network, ids["007"])
        shell("docker", "unpause", ids["localhost"])
        time.sleep(20)  # past the heartbeats, so that every link is given up and dialled again
        stuck = rounds()
        shell("docker", "network", "connect", "--alias", alias, project.network, ids["007"])
        assert project.wait() == 0, project.compose("logs", "result")
        restarts = {name: one["RestartCount"] for name, one in project.containers().items()}
    assert {name: count for name, count in restarts.items() if count} == {"T": 1, "coordinator": 1}

    disturbed, calm = dpot.open_run(out), dpot.run(small(), engine="inline", seed=7)
    assert stuck < disturbed.summary["noisy_rounds"]
    assert (disturbed.folder.name, disturbed.private) == ("001", False)
    np.testing.assert_array_equal(disturbed.plan, calm.plan)
    assert command("logs", out, "007").count(" joined ") == 2


def test_a_stopped_run_resumes_and_a_refusal_does_not_loop(tmp_path, base_image):
    out = deploy(tmp_path, small(budget=[30_000, np.inf]))
    with project_in(out, base_image, 2) as project:
        project.compose("up", "--build", "--detach")
        coordinator = project.containers()["coordinator"]["Id"]
        until(lambda: len(entries(out / "nodes/T/node.log")) > 5)
        shell("docker", "stop", coordinator)
        project.compose("stop")
        assert dpot.open_run(out).status == "interrupted"

        project.compose("up")
        assert project.wait() == 0, project.compose("logs", "result")
        resumed = dpot.open_run(out)
        assert resumed.folder.name == "001"
        assert resumed.summary["privacy"]["T"]["epsilon_all_runs"] == 20_000

        project.compose("up")
        assert project.wait() == 2
        logs = ["docker", "logs", project.containers()["result"]["Id"]]
        output = subprocess.run(logs, capture_output=True, text=True, check=True).stderr
        assert not any(one["RestartCount"] for one in project.containers().values())
    assert "error: T cannot go on: this run costs ε = 20000" in output
    assert "of its budget of 30000" in command("logs", out, "T")


@pytest.mark.parametrize(("version", "solver"), [(1, "numpy"), (2, "cvxpy")])
def test_the_documented_start_has_the_runs_exit_status(tmp_path, base_image, version, solver):
    flags = "--rounds", 2, "--local-solver", solver, "--tolerance", 1e-3, "--timeout", 300
    out = deploy(tmp_path, small(budget=[90, np.inf]), *flags, name="疫苗")
    with project_in(out, base_image, version) as project:
        first = project.start_as_documented()
        assert first.returncode == 0, first.stdout[-3000:] + first.stderr[-3000:]
        assert "runs/001: plan.csv" in first.stdout.splitlines()[-1]
        assert "runs/002: plan.csv" in last_words(project.compose("up"))
        second = project.start_as_documented()
    assert second.returncode == 2
    assert "of its budget of 90" in second.stderr
    assert not (out / "nodes/T/plan.csv").exists()
