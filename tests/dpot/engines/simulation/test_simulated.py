"""Runs under conditions, on a virtual clock and on real processes."""

import json

import pytest
from by_hand import dpot as command
from launching import logged
from networks import small_network

import dpot
from otnode.link.conditions import Conditions, read_conditions, write_conditions

FIXED = {"mechanism": "none", "eta": 0.7}
"""With η given, every round is a call, a proposal and a report, in turn."""


def event(round, node, does, seconds=None):
    lasting = "" if seconds is None else f"seconds = {seconds}\n"
    return f'[[event]]\nround = {round}\nnode = "{node}"\ndoes = "{does}"\n{lasting}'


@pytest.fixture
def under(tmp_path):
    def run(text, scenario=None, engine="simulated", out="run", **settings):
        (path := tmp_path / "conditions.toml").write_text(text)
        scenario = scenario or small_network()
        return dpot.run(scenario, engine=engine, conditions=path, out=tmp_path / out, **settings)

    return run


def storm(latency, outage):
    return (
        f"latency = {latency}\njitter = {latency / 2}\nloss = 0.1\n"
        + event(0, "south", "crash", outage)
        + event(3, "ash", "crash", outage)
        + event(5, "north", "cut", outage)
        + event(7, "coordinator", "crash", outage)
        + event(22, "cedar", "crash", 0)
    )


@pytest.mark.parametrize("settings", [{}, {"mechanism": "input", "epsilon": 2}, FIXED])
def test_loss_jitter_crashes_and_cuts_leave_a_seeded_plan_as_it_was(under, settings):
    result = under(storm(0.05, 10), seed=3, **settings)
    calm = dpot.run(small_network(), engine="inline", seed=3, **settings)
    assert (result.plan.tolist(), result.rounds) == (calm.plan.tolist(), calm.rounds)
    first, second = logged(result.folder, "ash", "start")
    assert first["time"] == 0
    assert second["time"] == pytest.approx(
        logged(result.folder, "ash", "condition")[0]["time"] + 10
    )
    assert logged(result.folder, "ash", "joined")[1]["rounds_recalled"] >= 3
    assert len(logged(result.folder, "coordinator", "start")) == 2


@pytest.mark.system
def test_real_processes_come_through_the_same_storm(under):
    settings = {"seed": 3, "tolerance": 0.01, "timeout": 10}
    result = under(storm(0.002, 0.3), engine="processes", **settings)
    calm = dpot.run(small_network(), engine="inline", **settings)
    assert result.plan.tolist() == calm.plan.tolist()
    assert len(logged(result.folder, "ash", "start")) == 2


def test_a_seed_repeats_every_file_but_for_the_runs_id(under):
    def files(seed, out):
        result = under(storm(0.05, 2), seed=seed, out=out, rounds=8, tolerance=0.1)
        return {
            path.name: path.read_bytes().replace(result.summary["run"].encode(), b"")
            for path in result.folder.rglob("*.*")
        }

    first = files(1, "a")
    assert {"ash.log", "coordinator.log", "summary.json", "trace.bin", "plan.csv"} <= first.keys()
    assert files(1, "b") == first
    assert files(2, "c")["coordinator.log"] != first["coordinator.log"]


@pytest.mark.parametrize(
    ("text", "each"),
    [
        ("", 0),
        ("latency = 0.05", 0.15),
        ('latency = 0.05\n[[node]]\nname = "ash"\nslow = 2', 2.15),
        ('latency = 0.05\n[[node]]\nname = "ash"\nlatency = 0.3', 0.65),
        ('[[node]]\nname = "coordinator"\nlatency = 1', 2),
    ],
)
def test_a_round_takes_its_hops_and_its_slowest_step(under, text, each):
    result = under(text, **FIXED)
    assert result.summary["network"]["seconds"] == pytest.approx(each * result.rounds, rel=0.05)


def test_real_links_are_no_faster_than_their_latency(under):
    result = under("latency = 0.05", engine="processes", **FIXED, rounds=4)
    assert result.summary["network"]["seconds"] >= 4 * 0.15


def test_every_message_is_counted(under):
    result = under("latency = 0.01", **FIXED)
    traffic, least = result.summary["network"], (2 * 5 + 2 * 6) * result.rounds
    assert least < traffic["messages"] <= least + 8 * 5
    assert 20 < traffic["bytes"] / traffic["messages"] < 80


def test_a_node_that_leaves_is_waited_for_and_named_and_the_run_can_be_resumed(under, tmp_path):
    result = under(event(4, "birch", "leave"), seed=1, timeout=600)
    assert (result.status, result.rounds) == ("failed", 3)
    assert result.summary["reason"] == "birch stayed away for 600 s"
    assert logged(result.folder, "ash", "stop")[0]["time"] == pytest.approx(600, abs=10)
    resumed = under("", seed=1, timeout=600, resume=True)
    assert resumed.plan.tolist() == dpot.run(small_network(), engine="inline", seed=1).plan.tolist()


@pytest.mark.parametrize(
    "engine", ["simulated", pytest.param("processes", marks=pytest.mark.system)]
)
def test_one_node_leaves_and_another_joins(under, engine):
    text = "latency = 0.02\n" + event(3, "cedar", "leave") + event(1, "birch", "join")
    result = under(text, engine=engine, mechanism="none", absent="drop", timeout=5)
    assert result.summary["absent"] == ["cedar"]
    assert result.received() == pytest.approx({"ash": 4, "birch": 5, "cedar": 0}, abs=1e-4)
    assert logged(result.folder, "birch", "condition")[0]["does"] == "join"
    assert logged(result.folder, "coordinator", "returned")[0]["node"] == "birch"


def test_more_nodes_than_open_files_are_no_trouble(tmp_path):
    resource = pytest.importorskip("resource")
    names = [f"t{n}" for n in range(150)]
    scenario = dpot.from_arrays(dpot.nodes(["s"], max=9), dpot.nodes(names, max=1), utility=1.0)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        result = dpot.run(scenario, engine="simulated", out=tmp_path, rounds=2)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert result.rounds == len(logged(tmp_path, "t149", "round")) == 2


@pytest.mark.parametrize("engine", ["inline", "simulated", "processes"])
def test_on_round_is_shown_what_the_trace_holds(engine, tmp_path):
    seen = []
    scenario = dpot.from_arrays(
        dpot.nodes(["z", "a"], max=[6, 5]),
        dpot.nodes(["y", "b"], max=4, utility=[1, 4]),
        target_range=(1, 5),
        mechanism="input",
        epsilon=5,
    )
    whole = dpot.run(scenario, engine="inline", seed=1, out=tmp_path / "whole")
    out = tmp_path / "thin"
    dpot.run(scenario, engine=engine, seed=1, out=out, trace_every=7, on_round=seen.append)
    assert [(*one[:2], *map(list, one[2:])) for one in seen] == [
        (*one[:2], *map(list, one[2:])) for one in whole.trace()
    ]


@pytest.mark.parametrize("engine", ["inline", "simulated"])
def test_a_scripts_own_error_reaches_it(engine, tmp_path):
    with pytest.raises(ZeroDivisionError):
        dpot.run(small_network(), engine=engine, out=tmp_path, on_round=lambda _: 1 / 0)


def rivals():
    """One unit, which is worth 2 to ash and 4 to birch."""
    targets = dpot.nodes(["ash", "birch"], max=1, utility=[2, 4])
    return dpot.from_arrays(dpot.nodes(["s"], max=1), targets, target_range=(1, 5))


LIE = '[[node]]\nname = "ash"\nmisstates = 4.87654321\n'


@pytest.mark.parametrize(
    "settings", [{"mechanism": "none"}, {"mechanism": "input", "epsilon": 500}]
)
def test_what_a_liar_gained_is_kept_in_private(under, settings):
    result = under(LIE, rivals(), **settings)
    assert result.plan == pytest.approx([1, 0], abs=1e-5)
    found = json.loads((result.folder / "private/misstatement.json").read_text())
    assert (found["liars_gained"], found["others_lost"]) == pytest.approx((2, 4), abs=1e-4)
    assert found["nodes"]["birch"]["honest_amount"] == pytest.approx(1, abs=1e-5)


def test_in_public_a_liar_is_a_node_that_has_that_value(under):
    targets = dpot.nodes(["ash", "birch"], max=1, utility=[4.87654321, 4])
    twin = dpot.from_arrays(dpot.nodes(["s"], max=1), targets, target_range=(1, 5))
    settings = {"mechanism": "input", "epsilon": 3, "seed": 1}
    lying, honest = (
        {
            path.name: path.read_bytes().replace(result.summary["run"].encode(), b"")
            for path in result.folder.rglob("*.*")
            if path.parent.name != "private"
        }
        for result in (
            under(LIE, rivals(), out="a", **settings),
            under("", twin, out="b", **settings),
        )
    )
    assert lying == honest


def test_the_command_tells_of_a_lie_and_holds_the_planner_to_those_who_stayed(tmp_path):
    targets = dpot.nodes(["ash", "birch", "cedar"], max=1, utility=[2, 4, 5])
    scenario = dpot.from_arrays(dpot.nodes(["s"], max=1), targets, target_range=(1, 5))
    dpot.save(scenario.with_settings(mechanism="none", absent="drop"), tmp_path / "scenario")
    (tmp_path / "c.toml").write_text(LIE + event(0, "cedar", "leave"))
    flags = "--engine", "simulated", "--conditions", tmp_path / "c.toml", "--out", tmp_path / "run"
    said = command("run", tmp_path / "scenario", *flags)
    assert "this plan 2; central planner 4;" in said
    assert "ash gained 2 in true utility, and the others lost 4." in said


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("loss = 0.1\nlatancy = 1", "line 2: unknown key 'latancy'. Did you mean 'latency'?"),
        ("\nloss = 10", "line 2: loss must be a chance from 0 to 1"),
        ('latency = "50ms"', "line 1: latency must be a number of seconds"),
        ("jitter = -1", "line 1: jitter must be"),
        ("latency = nan", "line 1: latency must be"),
        ("latency = 0,05", "line 1: not valid TOML"),
        ("format = 2", "line 1: this dpot reads conditions of format 1"),
        ('\n[node]\nname = "ash"', "line 2: write [[node]]"),
        ('\n\n[[nodes]]\nname = "ash"', "line 3: unknown key 'nodes'"),
        ('[[node]]\nname = "ash"\nloss = 0.1', "line 3: unknown key 'loss'. It belongs at the top"),
        ('[[node]]\nname = "ash"\n[[node]]\nname = "brich"', "line 4: the scenario has no node"),
        ('[[node]]\nname = "ash"\n[[node]]\nname = "ash"', "line 4: a second [[node]]"),
        ('[[node]]\nname = "ash"\n[[node]]\nslow = 1', "line 3: it needs name"),
        ('[[node]]\nname = "ash"\nmisstates = 6', "line 3: misstates must fit the targets'"),
        ('[[node]]\nname = "coordinator"\nmisstates = 2', "line 3: the coordinator has no private"),
        (event(1, "ash", "leave") + event(2, "oak", "leave"), "line 7: the scenario has no node"),
        (event(1.5, "ash", "leave"), "line 2: it needs round"),
        (event(1, "ash", "quit"), "line 4: it needs does"),
        (event(1, "ash", "cut"), "line 4: a cut needs `seconds`"),
        (event(1, "ash", "leave", 5), 'line 5: "leave" is for good'),
        (event(1, "coordinator", "leave"), "line 4: the coordinator can crash"),
        (event(1, "ash", "leave") + event(2, "ash", "join"), "line 8: ash leaves for good"),
    ],
)  # fmt: skip
def test_a_wrong_file_is_refused_with_its_line(under, tmp_path, text, problem):
    with pytest.raises(dpot.InputError) as refusal:
        under(text)
    assert f"conditions.toml, {problem}" in str(refusal.value)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("engine", ["inline", "ray"])
def test_an_engine_that_takes_no_conditions_names_one_that_does(under, engine):
    with pytest.raises(dpot.InputError, match="--engine simulated"):
        under("latency = 1", engine=engine)


def test_a_deployed_party_reads_no_conditions(tmp_path):
    write_conditions(tmp_path, Conditions(loss=1.0))
    assert read_conditions(tmp_path, deployed=False) == Conditions(loss=1.0)
    assert read_conditions(tmp_path, deployed=True) is None
