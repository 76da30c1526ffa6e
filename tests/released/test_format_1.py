"""What release 0.1.0 stored still opens whole, and what it offered can still be called.

That release wrote `format-1/`, from invented values. Only the secret keys were taken out. The
deployment ran under `output`, and then under `input` at ε = 2. Never regenerate or edit the
samples: if a test here fails, it is the code that has to change.
"""

import inspect
import json
import shutil
import subprocess
import sys
from contextlib import closing
from math import inf, nan
from pathlib import Path

import pytest
import typer
from by_hand import charges, free_addresses, otnode, start, write_table
from by_hand import dpot as cli
from numpy.testing import assert_equal
from reports import Page

import dpot
from coordinator.folder import read_config as read_coordinator
from dpot.cli import app
from otnode.disk.journal import Journal, records
from otnode.link.wire import unpack_step
from otnode.memory.folder import read_config
from otnode.memory.ledger import Ledger
from otnode.memory.store import Store, _boot_id
from otnode.memory.values import read_private

HOMES = {
    "Mill": "Mill",
    "Quay": "Quay",
    "Alder": "Alder",
    "Brück": "Bruck--e4165a8998",
    "Cove end": "Cove-end--e5f23f984f",
}
EDGES = [
    ("Mill", "Alder"),
    ("Mill", "Brück"),
    ("Mill", "Cove end"),
    ("Quay", "Alder"),
    ("Quay", "Cove end"),
]
OUTPUT_RUN, INPUT_RUN = "f2db19540a5409b9", "f36bdf7c5d45ff5a"
INPUT_PLAN = [
    13.56546851614914,
    4.981376269819091,
    11.439379021448776,
    11.434531483850858,
    8.56062097855122,
]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


def home(stored, name):
    return stored / "deployment/nodes" / HOMES[name]


def assert_fields(found, **expected):
    assert_equal({name: getattr(found, name) for name in expected}, expected)


def test_the_scenario_loads_whole(stored):
    scenario = dpot.load(stored / "scenario")
    assert scenario.notes == ()
    assert_fields(scenario.sources, names=("Mill", "Quay"), minimum=[0, 5], maximum=[30, 20])
    assert_fields(
        scenario.targets,
        names=("Alder", "Brück", "Cove end"),
        minimum=[2, 0, 4],
        maximum=[25, 15, 20],
        utility=[5, 2, nan],
        epsilon=[nan, 1, nan],
        budget=[6, inf, inf],
    )
    assert_fields(
        scenario.edges,
        source=[0, 0, 0, 1, 1],
        target=[0, 1, 2, 0, 2],
        cost=[1, 2.5, 0.5, 2, 1.5],
        utility=[0, 1, 0, 0, 0],
        source_utility=[nan, nan, nan, 1, 3],
        target_utility=[nan, nan, 4, nan, 1],
    )
    assert_fields(
        scenario.settings,
        mechanism="output",
        epsilon=1.5,
        target_range=(1, 5),
        source_range=(0, 4),
        levels=5,
        target_shape="linear",
        source_shape="linear",
        rounds=3,
        tolerance=1e-3,
        timeout=30,
        trace_every=20,
    )


def test_the_run_opens_with_its_plan_privacy_and_trace(stored):
    result = dpot.open_run(stored / "run")
    assert_fields(result, status="converged", rounds=84, private=True, edges=EDGES)
    assert result.plan.tolist() == [4.998912660325612, 4.9993102217995755, 19.99778501829322, 20, 0]
    assert result.epsilon == {"Mill": 0, "Quay": 1.5, "Alder": 1.5, "Brück": 1, "Cove end": 1.5}
    assert result.summary["privacy"]["Quay"]["epsilon_all_parameters"] == 2.121320343559643

    first, *later = result.trace()
    assert (first.round, first.phase) == (1, "negotiate")
    assert first.target_proposal[[0, 3]].tolist() == [3.6611328125, 4.6783447265625]
    assert first.source_proposal[[0, 3]].tolist() == [3.5769230769230766, 4.6064453125]
    assert [(one.round, one.phase) for one in later] == [
        (number, "settle") for number in (21, 41, 61, 81, 84)
    ]
    assert "84,settle,Quay,Alder,20.001087339674374,20.0" in cli("trace", stored / "run")


def test_the_runs_logs_are_read(stored):
    entries = list(map(json.loads, cli("logs", stored / "run", "Alder", "--json").splitlines()))
    assert [entry["event"] for entry in entries] == ["start", "joined", *["round"] * 5, "stop"]
    assert entries[2]["sent"] == {"Mill": 3.6611328125, "Quay": 4.6783447265625}


def test_the_runs_report_renders(stored):
    cli("report", stored / "run")
    page = Page(stored / "run/report/report.html")
    assert page.says("2 sources and 3 targets agreed on a plan in 84 rounds")
    assert page.says("It moves 50 units along 4 of 5 edges")
    assert page.says("ε = 1.5")


def rewrite(journal, keep=None, **changes):
    header, *rounds = records(journal)
    with closing(Journal(journal, header | changes, durable=False)) as rewritten:
        for one in rounds[:keep]:
            rewritten.append(one)


@pytest.mark.parametrize("in_round_one", [False, True])
def test_the_interrupted_run_goes_on_as_it_began(stored, in_round_one):
    run = stored / "interrupted"
    opening = next(dpot.open_run(run).trace())
    journals = list(run.glob("state/nodes/*/journal"))
    for journal in journals:  # a local run resumes only until its machine restarts
        rewrite(journal, boot=_boot_id())
    if in_round_one:  # which only Mill had begun
        for journal in (run / "state/coordinator", *journals):
            rewrite(journal, keep=int(journal.parent.name == "Mill"))
    result = dpot.run(dpot.load(stored / "scarce"), out=run, seed=1, resume=True)
    assert result.summary["run"] == "3a8ad1236ad54006"
    assert result.plan == pytest.approx([3, 7, 4, 9, 0], abs=1e-7)
    assert_equal(tuple(next(result.trace())), tuple(opening))


def test_a_run_on_an_unknown_course_is_not_taken_up(stored):
    rewrite(stored / "interrupted/state/coordinator", course=1000)
    with pytest.raises(dpot.InputError, match="a later release"):
        dpot.run(dpot.load(stored / "scarce"), out=stored / "interrupted", seed=1, resume=True)


def test_the_sweep_is_taken_up_with_its_trials(stored):
    table = stored / "sweep/trials.csv"
    before = table.read_text().splitlines()
    cli("sweep", stored / "scarce", "--epsilon", "1,4", "--seeds", 3, "--out", table.parent)
    after = table.read_text().splitlines()
    assert (len(before), len(after)) == (5, 7) and set(before) < set(after)


def test_the_deployments_runs_open(stored):
    first, latest = (dpot.open_run(stored / path) for path in ("deployment/runs/001", "deployment"))
    assert (first.summary["run"], first.rounds, first.plan[2]) == (OUTPUT_RUN, 62, 20)
    assert (latest.summary["run"], latest.plan.tolist()) == (INPUT_RUN, INPUT_PLAN)
    assert latest.epsilon == {"Mill": 0, "Quay": 2, "Alder": 2, "Brück": 1, "Cove end": 2}
    assert [one.round for one in latest.trace()] == [1, 21, 41, 60]


@pytest.mark.parametrize(
    ("name", "role", "bounds", "budget", "values", "listen"),
    [
        ("Mill", "source", (0, 30), inf, {"Alder": 0, "Brück": 0, "Cove end": 0}, 32811),
        ("Quay", "source", (5, 20), inf, {"Alder": 1, "Cove end": 3}, 38801),
        ("Alder", "target", (2, 25), 6, {"Mill": 5, "Quay": 5}, None),
        ("Brück", "target", (0, 15), inf, {"Mill": 2}, None),
        ("Cove end", "target", (4, 20), inf, {"Mill": 4, "Quay": 1}, None),
    ],
)
def test_a_nodes_folder_is_read(stored, name, role, bounds, budget, values, listen):
    config = read_config(home(stored, name))
    assert_fields(config, name=name, timeout=30, trace_every=20, seed=None, deployed=True)
    assert_fields(config.node, role=role, minimum=bounds[:1], maximum=bounds[1:], budget=[budget])
    assert_fields(config.node.terms, mechanism="input", utility="linear", levels=5)
    assert config.listen == (listen and f"127.0.0.1:{listen}")
    assert config.coordinator.address == "127.0.0.1:33659"
    private = read_private(home(stored, name), config).reveal().tolist()
    assert dict(zip(config.neighbours, private, strict=True)) == values


def test_the_coordinator_and_a_node_know_a_peer_by_the_same_key(stored):
    config = read_coordinator(stored / "deployment/coordinator")
    assert (config.listen, list(config.keys)) == ("127.0.0.1:33659", list(HOMES))
    mill = read_config(home(stored, "Alder")).neighbours["Mill"]
    assert mill.key == config.keys["Mill"] == "2-Df:wRXk+pxJfaGkDmA)-7=ya%QBWnn6dPZbGNR"


def test_the_ledgers_say_what_was_spent(stored):
    spent = {name: Ledger(home(stored, name) / "state").spent for name in HOMES}
    assert spent == {"Mill": 0, "Quay": 3.5, "Alder": 3.5, "Brück": 2, "Cove end": 3.5}
    said = otnode("ledger", home(stored, "Alder"))
    assert f"run {OUTPUT_RUN}  output  ε = 1.5\n" in said
    assert f"run {INPUT_RUN}  input  ε = 2\n" in said
    assert "Alder has spent ε = 3.5 of a budget of 6." in said


def test_a_node_recalls_its_journal_and_its_copy_at_no_cost(stored):
    folder = home(stored, "Alder")
    config = read_config(folder)
    store = Store(folder / "state", config)
    try:
        rounds = list(store.join(INPUT_RUN, begun=True))
        copy = store.commit(read_private(folder, config))
    finally:
        store.close()
    assert [unpack_step(step).round for step, _, _ in rounds] == list(range(1, 61))
    assert_equal(rounds[1][1:], [(3.157059421329292, 3.349356261266305), (0, 0.19229683993701252)])
    assert_equal(rounds[-1][1], (13.56546851614914, 11.434531483850858))
    assert (copy.tolist(), store.spent) == ([4.078132935796059] * 2, 3.5)


def test_the_deployment_runs_again_on_the_copies_it_paid_for(stored):
    """Deploying again makes the keys that the samples lack, and moves them to free ports."""
    site, (hub, mill, quay) = stored / "deployment", free_addresses(3)
    rows = [["coordinator", "", hub], ["source", "Mill", mill], ["source", "Quay", quay]]
    addresses = write_table(stored / "addresses.csv", [["role", "name", "address"], *rows])
    terms = "--mechanism", "input", "--epsilon", 2
    cli("deploy", stored / "scenario", "--out", site, "--addresses", addresses, *terms)
    assert {folder.name for folder in (site / "nodes").iterdir()} == set(HOMES.values())

    statuses, errors = start([site / "coordinator", *(home(stored, name) for name in HOMES)])
    assert set(statuses) == {0}, errors
    assert charges(home(stored, "Alder")) == [1.5, 2, 0]
    result = dpot.open_run(site / "coordinator")
    assert result.summary["privacy"]["Alder"]["epsilon_all_runs"] == 3.5
    assert result.received() == pytest.approx({"Alder": 25, "Brück": 5, "Cove end": 20}, abs=0.2)
    copy = Ledger(home(stored, "Cove end") / "state").release("value", None)
    assert copy["values"] == {"Mill": 4.078132935796059, "Quay": 1.9218670642039408}


SETTINGS = (
    "mechanism beta epsilon target_range source_range levels target_shape source_shape rounds eta "
    "tolerance local_solver whole_units trace_every timeout"
)
# Before the star, by position or by name. After it, by name. "?" marks one that has a default.
CALLS = {
    "CustomUtility": "function gradient_bound?",
    "Planner": "scenario",
    "Planner.gain": "self plan",
    "Planner.utility": "self plan",
    "Result.received": "self plan?",
    "Result.shipped": "self plan?",
    "Result.trace": "self",
    "Scenario": "sources targets edges settings? name? setting_origins? notes?",
    "from_arrays": "sources targets * edges? cost? utility? source_utility? target_utility?",
    "load": "path",
    "nodes": "names * min? max? utility? beta? epsilon? budget?",
    "open_run": "path",
    "paper": "instance?",
    "read_table": "path * text numbers optional? encoding? decimal?",
    "run": "scenario * out? engine? seed? resume? overwrite?",
    "save": "scenario folder",
}
SOLVER_FLAGS = (
    "--out --mechanism --beta --epsilon --rounds --eta --tolerance --seed --whole-units "
    "--any-amounts --local-solver --trace-every --timeout"
)
COMMANDS = {
    "run": f"{SOLVER_FLAGS} --engine --compare --no-compare --resume --overwrite",
    "new": "",
    "check": "",
    "logs": "--round --follow -f --json",
    "trace": "",
    "report": "--scenario",
    "sweep": "--epsilon --beta --eta --seeds --keep --out --mechanism --rounds --tolerance "
    "--engine --jobs",
    "audit": "--scenario",
    "deploy": f"{SOLVER_FLAGS} --addresses",
    "join": "--epsilon --budget --range --listen",
}


def test_the_released_names_remain():
    names = {call.split(".")[0] for call in CALLS} | {"DpotError", "InputError", "RunError"}
    assert names <= set(dpot.__all__) & set(dir(dpot))
    assert {"best", "blind"} <= set(dir(dpot.Planner))
    assert issubclass(dpot.InputError, dpot.DpotError) and issubclass(dpot.RunError, dpot.DpotError)


@pytest.mark.parametrize("call", CALLS)
def test_a_released_call_still_binds(call):
    owner, _, method = call.partition(".")
    found = getattr(dpot, owner)
    signature = inspect.signature(getattr(found, method) if method else found)
    placed = CALLS[call].partition("*")[0].replace("?", "").split()
    words = CALLS[call].replace("*", "").split()
    assert signature.bind_partial(*placed).arguments == {name: name for name in placed}
    for names in ([word.rstrip("?") for word in words], [w for w in words if "?" not in w]):
        given = {name: name for name in names}
        assert signature.bind(**given).arguments == given


def test_the_released_settings_are_still_keywords():
    unset = dict.fromkeys(SETTINGS.split())
    scenario = dpot.from_arrays(dpot.nodes(["S"], max=3), dpot.nodes(["T"]), utility=1, **unset)
    result = dpot.run(scenario.with_settings(**unset), engine="inline", **unset)
    assert result.plan == pytest.approx([3], abs=1e-4)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_command_keeps_its_flags(name):
    parameters = typer.main.get_command(app).commands[name].params
    flags = {flag for one in parameters for flag in (*one.opts, *one.secondary_opts)}
    assert set(COMMANDS[name].split()) <= flags


@pytest.mark.parametrize(
    ("program", "words"),
    [
        ("dpot", "--version"),
        ("otnode", "run key ledger redraw --quiet --exit-zero"),
        ("coordinator", "--out --runs --quiet --exit-zero --leash"),
    ],
)
def test_a_released_program_keeps_its_actions_and_flags(program, words):
    said = subprocess.check_output([sys.executable, "-m", program, "--help"], encoding="utf-8")
    assert set(words.split()) <= {line.split()[0] for line in said.splitlines() if line.strip()}
