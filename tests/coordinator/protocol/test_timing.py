"""What a run costs on a network, how it bears a slow or lossy one, and what the log says of it."""

import json

import pytest
from networks import random_network, small_network
from simulation import Simulation, after_round

import dpot
from coordinator.record.results import summarise
from otnode.link import wire
from otnode.link.wire import COORDINATOR


def simulated(scenario, folder, conditions, **settings):
    (folder / "conditions.toml").write_text(conditions)
    options = {"conditions": folder / "conditions.toml", "out": folder / "run", "seed": 1}
    result = dpot.run(scenario, engine="simulated", **options, **settings)
    lines = (folder / "run" / "logs" / "coordinator.log").read_text().splitlines()
    return result, [json.loads(line) for line in lines]


def test_a_batch_takes_two_hops_a_round_and_nothing_is_repeated(tmp_path):
    scenario = random_network("balanced", 1)
    result, log = simulated(scenario, tmp_path, "latency = 0.05")
    batches = [entry for entry in log if entry["event"] == "round"]
    assert sum(entry["rounds"] for entry in batches) == result.rounds >= 4 * len(batches)
    network = result.summary["network"]
    assert network["seconds"] == pytest.approx(0.05 * (3 + 2 * (result.rounds + len(batches))))
    nodes = len(scenario.sources.names) + len(scenario.targets.names)
    assert network["messages"] <= 2 * len(result.plan) * result.rounds + nodes * (
        2 * len(batches) + 8
    )
    assert batches[-1]["disagreement"] < 1e-5 < batches[0]["disagreement"]


@pytest.mark.parametrize("name", ["birch", "north"])
def test_a_straggler_slows_a_run_is_named_and_is_not_called_absent(tmp_path, name):
    conditions = f'latency = 0.01\n[[node]]\nname = "{name}"\nslow = 3'
    scenario = small_network(mechanism="input", epsilon=2, timeout=10, absent="drop")
    result, log = simulated(scenario, tmp_path, conditions)
    assert result.plan.tolist() == dpot.run(scenario, engine="inline", seed=1).plan.tolist()
    assert {entry["slowest"] for entry in log if entry["event"] == "round"} == {name}


def test_the_coordinator_counts_what_was_sent(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    simulation.play()
    tally = simulation.parties[COORDINATOR].tally
    assert tally.messages == pytest.approx(len(simulation.sent), rel=0.05)
    assert tally.bytes == pytest.approx(sum(len(data) for *_, data in simulation.sent), rel=0.05)


def test_the_log_says_who_is_awaited_and_who_restarted(tmp_path):
    simulation = Simulation(small_network(mechanism="input", epsilon=2), tmp_path)
    simulation.play(until=after_round(1))
    simulation.play(passes=lambda *ends: "ash" not in ends, until=lambda it: it.now > 20)
    simulation.start("ash")
    assert simulation.play().status == "converged"
    log = list(simulation.logged())
    assert [entry for entry in log if entry["event"] == "waiting"][-1]["nodes"] == ["ash"]
    assert [entry["node"] for entry in log if entry["event"] == "restarted"] == ["ash"]


@pytest.mark.parametrize("restarted", [None, "ash", COORDINATOR])
def test_a_node_that_misses_the_end_still_gets_its_plan(tmp_path, restarted):
    simulation = Simulation(small_network(), tmp_path)
    simulation.play(until=lambda it: it.parties[COORDINATOR].outcome)
    end = simulation.now + (10 if restarted == COORDINATOR else 30)
    if restarted is not None:
        simulation.start(restarted)
    outcome = simulation.play(passes=lambda _, to: to != "ash" or simulation.now > end - 9)
    ash = simulation.parties["ash"]
    assert (ash.ended.exit_status, ash.plan.tolist()) == (0, outcome.plan[[0, 3]].tolist())
    assert simulation.now < end + 10


def test_a_stalled_run_repeats_little(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    simulation.play(until=after_round(2))
    before = len(simulation.sent)
    simulation.play(passes=lambda *ends: "south" not in ends, until=lambda it: it.now > 50)
    links = {
        (sender, to)
        for sender, to, data in simulation.sent[before + 40 :]
        if isinstance(wire.decode(data), wire.Proposal)
    }
    assert all("south" in link for link in links)
    assert len(simulation.sent) - before < 250


def test_loss_slows_each_round_by_a_few_repeats_and_changes_no_plan(tmp_path):
    scenario = random_network("balanced", 1)
    result, _ = simulated(scenario, tmp_path, "latency = 0.05\njitter = 0.02\nloss = 0.1")
    assert result.plan.tolist() == dpot.run(scenario, engine="inline").plan.tolist()
    assert result.summary["network"]["seconds"] < 2 * result.rounds


@pytest.mark.parametrize("seconds", [4.6, 4.9, 5.2, 5.5, 5.8])
def test_a_node_that_restarts_near_the_deadline_does_not_end_the_run(tmp_path, seconds):
    event = f'[[event]]\nround = 1\nnode = "ash"\ndoes = "crash"\nseconds = {seconds}'
    scenario = small_network(rounds=2, timeout=5, absent="drop")
    assert simulated(scenario, tmp_path, f"latency = 0.3\n{event}")[0].status == "converged"


def test_a_node_that_never_got_its_plan_is_named(tmp_path):
    simulation = Simulation(small_network(rounds=2, timeout=5), tmp_path)
    simulation.play(until=lambda it: it.parties[COORDINATOR].outcome)
    outcome = simulation.play(passes=lambda _, to: to != "ash")
    summary = summarise(simulation.network, outcome, simulation.parties[COORDINATOR].tally)
    assert (summary["status"], summary["unconfirmed"]) == ("converged", ["ash"])
    assert [entry["nodes"] for entry in simulation.logged() if "unconfirmed" in entry.values()] == [
        ["ash"]
    ]
