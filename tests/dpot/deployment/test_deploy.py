import json
import re
import shutil
import stat
import tomllib
from pathlib import Path, PureWindowsPath

import pytest
import yaml
from by_hand import dpot, write_table
from scenario_files import problems

from dpot import from_arrays, nodes, paper, save
from dpot.checking.preparation import prepare
from dpot.deployment.containers.compose import deployment_file, host_warnings, root_file
from otnode.disk.files import locked

ROOT = Path(__file__).resolve().parents[3]
SECRET = 3.14159


def deploy(tmp_path, targets=("A", "B"), sources=("S",), flags=(), **columns):
    scenario = from_arrays(
        nodes(sources, max=5),
        nodes(targets, max=4, utility=SECRET, **columns),
        mechanism="input",
        epsilon=1,
        target_range=(1, 5),
    )
    shutil.rmtree(tmp_path / "scenario", ignore_errors=True)
    save(scenario, tmp_path / "scenario")
    return dpot("deploy", tmp_path / "scenario", "--out", tmp_path / "out", *flags)


def services(tmp_path):
    return yaml.safe_load((tmp_path / "out" / "docker-compose.yml").read_text())["services"]


def homes(tmp_path):
    """By the name in its `node.json`, the folder that each node's container mounts."""
    found = {}
    for service in services(tmp_path).values():
        if service["command"][0] == "otnode":
            (volume,) = service["volumes"]
            home = tmp_path / "out" / volume.partition(":")[0]
            found[json.loads((home / "node.json").read_text())["declaration"]["name"]] = home
    return found


def test_the_committed_files_are_the_generators():
    assert (ROOT / "docker-compose.yml").read_text() == root_file()
    packaged = ROOT / "dpot/deployment/containers/Dockerfile"
    assert (ROOT / "Dockerfile").read_text() == packaged.read_text()


def test_a_private_value_is_only_in_its_own_file(tmp_path):
    deploy(tmp_path)
    out = tmp_path / "out"
    files = [path for path in out.rglob("*") if path.is_file()]
    holding = {path for path in files if str(SECRET).encode() in path.read_bytes()}
    assert holding == {out / "nodes" / name / "private.json" for name in "AB"}
    for path in (*holding, *out.rglob("secret.key")):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        assert stat.S_IMODE(path.parent.stat().st_mode) == 0o700


def test_the_build_context_is_the_whole_project(tmp_path):
    deploy(tmp_path)
    context = tmp_path / "out" / services(tmp_path)["setup"]["build"]["context"]

    def listing(root):
        paths = (p for top in ("otnode", "coordinator", "dpot") for p in (root / top).rglob("*"))
        return {p.relative_to(root) for p in paths if p.is_file() and p.suffix != ".pyc"}

    assert listing(context) == {path for path in listing(ROOT) if path.name != "py.typed"}
    ours, real = (tomllib.loads((at / "pyproject.toml").read_text()) for at in (context, ROOT))
    assert ours["project"]["scripts"] == real["project"]["scripts"]
    needs = set(ours["project"]["dependencies"])
    assert needs >= set(real["project"]["dependencies"])
    assert not any(need.startswith(("ray", "pytest")) for need in needs)


@pytest.mark.parametrize(("solver", "small"), [("numpy", {"S", "A", "B"}), ("cvxpy", set())])
def test_each_image_is_built_once_before_it_is_needed(tmp_path, solver, small):
    deploy(tmp_path, flags=["--local-solver", solver])
    found = services(tmp_path)
    assert {name for name, one in found.items() if one["image"].endswith("-node")} == small
    builders = [name for name, one in found.items() if "build" in one]
    by_image = {found[name]["image"]: name for name in builders}
    assert len(by_image) == len(builders)
    for name, one in found.items():
        assert by_image[one["image"]] in (name, *one.get("depends_on", ()))
        assert all(volume.endswith((":z", ",z")) for volume in one["volumes"])
    assert set(found["result"]["depends_on"]) == set(found) - {"result"}


@pytest.mark.parametrize("name", ["疫苗", "Ελλάδα-1", "_"])
def test_a_folder_that_gives_compose_no_name_gets_one(tmp_path, name):
    deploy(tmp_path)
    assert not (tmp_path / "out/.env").exists()
    settings = (tmp_path / "out").rename(tmp_path / name) / ".env"
    settings.write_text("DPOT_IMAGE=mine")
    for _ in range(2):
        dpot("deploy", tmp_path / "scenario", "--out", tmp_path / name)
    assert re.fullmatch(r"DPOT_IMAGE=mine\nCOMPOSE_PROJECT_NAME=[a-z0-9-]+\n", settings.read_text())


def test_a_compose_file_written_on_windows_has_no_backslash():
    network = prepare(paper()).network
    homes = {name: PureWindowsPath("nodes", name) for name in network.names}
    assert '"./nodes/T7:/node:z"' in deployment_file(network, homes)


def test_a_network_too_large_for_the_neighbour_table_is_warned_of():
    def warnings(targets):
        scenario = from_arrays(nodes(list("abcdefghij"), max=1), nodes(targets), utility=1)
        return host_warnings(prepare(scenario).network)

    assert warnings(list(map(str, range(30)))) == []
    assert "gc_thresh3=2680" in warnings(list(map(str, range(60))))[0]


def test_any_name_is_safe_in_the_compose_file(tmp_path):
    names = (
        "${HOME}",
        "007",
        "1e3",
        "no",
        "localhost",
        "x-ray",
        "setup",
        "../up",
        "a",
        "A",
        "é: #",
    )
    deploy(tmp_path, targets=[f"to {name}" for name in names[:2]], sources=names)
    text = (tmp_path / "out" / "docker-compose.yml").read_text()
    assert set(re.findall(r"\$\{?(\w*)", text)) == {"DPOT_IMAGE", "DPOT_BASE_IMAGE"}
    found = services(tmp_path)
    assert len({name.lower() for name in found}) == len(names) + 2 + 3
    assert all(re.fullmatch(r"(?!x-)[A-Za-z0-9][\w.-]*", name) for name in found)
    assert {home.resolve().parent for home in homes(tmp_path).values()} == {tmp_path / "out/nodes"}
    contacts = json.loads((homes(tmp_path)["to 007"] / "node.json").read_text())["contacts"]
    for name, home in homes(tmp_path).items():
        if name in names:
            (service,) = (s for s in found.values() if f"/{home.name}:/node" in s["volumes"][0])
            host = contacts[name]["address"].partition(":")[0]
            assert service["networks"]["nodes"]["aliases"] == [host]
            assert re.fullmatch(r"[a-z][a-z0-9.-]+", host)


@pytest.mark.parametrize(
    "between",
    [
        {"targets": ["B"]},
        {"targets": ["a", "B"]},
        {"targets": ["a", "A", "B"]},
        {"targets": ["B", "A"], "sources": ["A"]},
    ],
    ids=["dropped", "replaced by its twin", "joined by its twin", "namesake of a source"],
)
def test_a_node_keeps_its_key_and_ledger(tmp_path, between):
    def kept(name):
        home = homes(tmp_path)[name]
        return [(home / file).read_text() for file in ("secret.key", "state/ledger.json")]

    deploy(tmp_path)
    (homes(tmp_path)["A"] / "state/ledger.json").write_text("spent")
    (run := tmp_path / "out/runs/001").mkdir()
    before = kept("A")
    deploy(tmp_path, **between)
    for name, home in homes(tmp_path).items():
        if name in ("A", "A (target)"):
            assert kept(name) == before
        else:
            assert not (home / "state/ledger.json").exists()
    deploy(tmp_path)
    assert kept("A") == before
    assert run.exists()


def test_another_folder_is_left_alone(tmp_path):
    (tmp_path / "out/image").mkdir(parents=True)
    (tmp_path / "out/image/cat.png").touch()
    assert "is not a deployment" in problems(deploy, tmp_path)[0]
    assert [path.name for path in (tmp_path / "out").rglob("*")] == ["image", "cat.png"]


def test_a_running_node_is_left_alone(tmp_path):
    deploy(tmp_path)
    before = (tmp_path / "out/nodes/A/node.json").read_text()
    with locked(tmp_path / "out/nodes/B/state"):
        assert "B: this node is running" in problems(deploy, tmp_path, flags=["--epsilon", 2])[0]
    assert (tmp_path / "out/nodes/A/node.json").read_text() == before


@pytest.mark.parametrize("own", ["epsilon", "budget"])
def test_none_cannot_overrule_a_node(tmp_path, own):
    flags = ["--mechanism", "none"]
    (problem,) = problems(deploy, tmp_path, flags=flags, **{own: [2, 2]})[1:]
    assert problem.startswith("targets.csv, line 3: 'B' has its own")
    assert not (tmp_path / "out").exists()
    assert "NOT private" in deploy(tmp_path, flags=flags)


def test_a_seed_is_called_not_private_and_does_not_linger(tmp_path):
    def seed():
        return json.loads((tmp_path / "out/nodes/A/node.json").read_text())["seed"]

    assert "NOT private" in deploy(tmp_path, flags=["--seed", 0])
    assert seed() == 0
    assert "NOT private" not in deploy(tmp_path)
    assert seed() is None


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (["source", "S", "127.0.0.1"], "at.csv, line 3: address must be a host and a port"),
        (["source", "S", "127.0.0.1:70000"], "at.csv, line 3: address must be a host and a port"),
        (["source", "S", "127.0.0.1:7000"], "at.csv, line 3: another party has the same address"),
        (["source", "A", "127.0.0.1:7001"], "at.csv, line 3: the scenario has no source named 'A'"),
        (["depot", "S", "127.0.0.1:7001"], "at.csv, line 3: role must be"),
        (["coordinator", "", "127.0.0.1:7001"], "at.csv, line 3: a second row for the coordinator"),
        (["target", "A", ""], "at.csv: 'S' needs an address"),
    ],
)
def test_bad_addresses(tmp_path, row, problem):
    rows = [["role", "name", "address"], ["coordinator", "", "127.0.0.1:7000"], row]
    flags = ["--addresses", write_table(tmp_path / "at.csv", rows)]
    (found,) = problems(deploy, tmp_path, flags=flags)
    assert found.startswith(problem)


def test_no_file_that_others_see_shows_the_order_of_rows(tmp_path):
    def public_files(*flags, **names):
        deploy(tmp_path, flags=flags, **names)
        shared = "deployment.json", "docker-compose.yml", "coordinator/*.json", "nodes/*/node.json"
        paths = (path for pattern in shared for path in (tmp_path / "out").glob(pattern))
        return {path: path.read_text(encoding="utf-8") for path in paths}

    names = {"sources": ["S2", "S10"], "targets": ["a", "A", "B", "S2"]}
    backwards = {side: typed[::-1] for side, typed in names.items()}
    first = public_files(**names)
    register = tmp_path / "out/deployment.json"
    entries = json.loads(register.read_text())  # as release 0.1.0 would have listed them
    register.write_text(json.dumps(entries | {"target": dict(reversed(entries["target"].items()))}))
    assert public_files(**backwards) == first
    register.unlink()
    shutil.rmtree(tmp_path / "out")
    assert public_files(**backwards).keys() == first.keys()
    assert register.read_text() == first[register]
