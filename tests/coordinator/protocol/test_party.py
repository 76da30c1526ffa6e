"""Both sides of the protocol together, over a simulated network."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from networks import assert_feasible, small_network
from simulation import Simulation, after_round

import dpot
from coordinator.record.results import summarise
from otnode.link import wire
from otnode.link.wire import COORDINATOR
from otnode.memory import store
from otnode.memory.ledger import Ledger
from otnode.privacy.private import PrivateValues
from otnode.step.consensus import Step

PATIENT = 10_000
"""Under heavy loss, repeats come seconds apart and one round can take minutes."""

MECHANISMS = [{}, {"mechanism": "input", "epsilon": 2.0}, {"mechanism": "none"}]


@pytest.mark.parametrize("settings", MECHANISMS)
@pytest.mark.parametrize("seed", range(4))
def test_loss_repeats_reordering_and_crashes_leave_the_plan_unchanged(tmp_path, settings, seed):
    scenario = small_network(**settings, timeout=PATIENT)
    simulation = Simulation(scenario, tmp_path, seed)
    outcome = simulation.play(seed, loss=0.15, repeat=0.15, crash=0.01)
    assert outcome.plan.tolist() == dpot.run(scenario, engine="inline", seed=seed).plan.tolist()
    assert any(entry.get("rounds_recalled") for entry in simulation.logged())


@pytest.mark.parametrize("settings", MECHANISMS[:2])
def test_with_real_noise_a_restart_never_sends_a_round_differently(tmp_path, settings):
    scenario = small_network(**settings, timeout=PATIENT)
    simulation = Simulation(scenario, tmp_path)
    assert_feasible(scenario, simulation.play(loss=0.2, crash=0.01).plan)
    assert {len(amounts) for amounts in simulation.proposals().values()} == {1}
    assert Ledger(tmp_path / "ash").spent == (2 if settings else 40)


def test_proposals_go_from_neighbour_to_neighbour_only(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    rounds = simulation.play() and simulation.parties[COORDINATOR].tally.rounds
    links = {(sender, to) for sender, to, _ in simulation.proposals()}
    assert len(links) == 12
    assert len(simulation.proposals()) == 12 * rounds
    assert not any(COORDINATOR in link for link in links)


def test_a_node_that_stays_away_is_named(tmp_path):
    simulation = Simulation(small_network(timeout=7), tmp_path)
    outcome = simulation.play(absent=["birch"])
    assert (outcome.exit_status, outcome.reason) == (3, "birch stayed away for 7 s")
    assert {party.ended.exit_status for party in simulation.parties.values()} == {3}
    assert Ledger(tmp_path / "ash").spent == 0


def test_a_cut_link_is_named_by_both_ends(tmp_path):
    simulation = Simulation(small_network(timeout=7), tmp_path)
    outcome = simulation.play(passes=lambda *ends: set(ends) != {"north", "ash"})
    assert "ash hears nothing from north" in outcome.reason


def test_nodes_give_up_on_a_coordinator_that_stays_away(tmp_path):
    simulation = Simulation(small_network(timeout=7), tmp_path)
    simulation.play(absent=[COORDINATOR])
    reasons = {party.ended[1:] for party in simulation.parties.values()}
    assert reasons == {(3, "the coordinator has been away for 7 s")}


def changed(simulation, name, **fields):
    config = simulation.configs[name]
    simulation.configs[name] = replace(config, node=replace(config.node, **fields))


def test_a_different_description_stops_the_run_before_it_starts(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    changed(simulation, "ash", maximum=np.array([9.0]), level=((0.5,),))
    outcome = simulation.play()
    assert "max is 9.0 at ash, but 4.0 at the coordinator" in outcome.reason
    assert "level is [0.5] at ash, but [2.0] at the coordinator" in outcome.reason
    assert {party.ended[1:] for party in simulation.parties.values()} == {(2, outcome.reason)}
    assert not simulation.proposals()


@pytest.mark.parametrize(("sender", "to"), [("ash", COORDINATOR), (COORDINATOR, "ash")])
def test_another_protocol_version_is_refused(tmp_path, sender, to):
    simulation = Simulation(small_network(), tmp_path)
    simulation.start(to)
    simulation.deliver(sender, to, b"\x92\x07\x00")
    outcome = simulation.play()
    assert outcome.status == "refused"
    assert "version 7" in outcome.reason
    assert "version 1" in outcome.reason


def test_messages_out_of_place_are_dropped_and_change_nothing(tmp_path):
    simulation = Simulation(small_network(), tmp_path, seed=1)
    simulation.play(until=after_round(5))
    run = simulation.parties[COORDINATOR].tally.run
    intrusions = [
        ("north", "ash", wire.Stop(run, 3, "a neighbour plays the coordinator")),
        ("north", "ash", wire.Start(run, Step(6))),
        ("north", "ash", wire.Proposal("another run", 6, 9.0)),
        ("north", "ash", wire.Proposal(run, 1, 9.0)),
        ("north", "ash", wire.Proposal(run, 5, 9.0)),
        ("north", "ash", wire.Proposal(run, 99, 9.0)),
        ("north", "ash", wire.Proposal(run, 6, np.nan)),
        ("north", "ash", wire.Proposal(run, 7, -np.inf)),
        ("north", "ash", b"\x92\x02\x00"),
        ("north", "ash", b"\xc1"),
        ("north", "ash", b""),
        (COORDINATOR, "ash", b""),
        ("ash", COORDINATOR, b""),
        ("ash", COORDINATOR, wire.Report(run, 6, (1.0, np.nan), 0.0, 0)),
        (COORDINATOR, "ash", wire.Start(run, Step(6, eta=np.ones(7)))),
        (COORDINATOR, "ash", wire.Start(run, Step(2))),
        (COORDINATOR, "ash", wire.Welcome("a second run, for a second helping of noise", False)),
        ("ash", COORDINATOR, wire.Report(run, 6, (1.0,), 0.0, 0)),
        ("ash", COORDINATOR, wire.Proposal(run, 6, 1.0)),
        ("birch", COORDINATOR, wire.Hello(simulation.configs["ash"].common_ground())),
    ]
    for intrusion in intrusions:
        simulation.deliver(*intrusion)
    assert len(simulation.dropped) == len(intrusions)
    expected = dpot.run(small_network(), engine="inline", seed=1).plan
    assert simulation.play().plan.tolist() == expected.tolist()


def test_a_neighbour_cannot_inflate_prices_until_the_noise_rounds_away(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    simulation.play(until=after_round(3))
    run = simulation.parties[COORDINATOR].tally.run
    simulation.deliver("north", "ash", wire.Proposal(run, 4, 1e30))
    assert "ash stopped: its noise is too small" in simulation.play().reason
    assert ("ash", "north", 5) not in simulation.proposals()


def test_a_run_past_the_budget_is_refused_before_anything_is_sent(tmp_path):
    outcomes = []
    for run in "abc":
        simulation = Simulation(small_network(), tmp_path, run=run)
        changed(simulation, "ash", budget=np.array([100.0]))
        outcomes.append(simulation.play())
    assert [outcome.status for outcome in outcomes] == ["converged", "converged", "refused"]
    assert "spent 80 of its budget of 100" in outcomes[-1].reason
    assert not simulation.proposals()
    assert Ledger(tmp_path / "ash").spent == Ledger(tmp_path / "north").spent == 80


def test_after_a_seeded_run_no_finite_total_is_claimed(tmp_path):
    Simulation(small_network(), tmp_path, seed=1, run="a").play()
    second = Simulation(small_network(), tmp_path, run="b")
    second.play()
    assert second.parties[COORDINATOR].tally.spent["ash"] is None
    third = Simulation(small_network(), tmp_path, run="c")
    changed(third, "ash", budget=np.array([1e6]))
    assert "seed" in third.play().reason


def test_a_coordinator_cannot_replay_an_old_run_for_free(tmp_path):
    first = Simulation(small_network(), tmp_path, run="a")
    first.play(until=after_round(2))
    for name in first.files:
        first.files[name].close()
    Simulation(small_network(), tmp_path, run="b").play()
    again = Simulation(small_network(), tmp_path, run="a")
    assert "no longer knows what it sent" in again.play().reason
    assert not again.proposals()


def test_edited_values_do_not_change_what_input_sends(tmp_path):
    plans = []
    for run, value in (("a", 1.0), ("b", 5.0)):
        simulation = Simulation(small_network(mechanism="input", epsilon=9), tmp_path, run=run)
        simulation.private["birch"] = PrivateValues(np.full(2, value))
        simulation.play()
        plans.append(simulation.proposals())
    assert plans[0] == plans[1]
    assert Ledger(tmp_path / "birch").spent == 9


def test_a_seeded_copy_never_serves_a_private_run(tmp_path):
    scenario = small_network(mechanism="input", epsilon=2)
    Simulation(scenario, tmp_path, seed=1, run="a").play()
    assert "otnode redraw" in Simulation(scenario, tmp_path, run="b").play().reason


@pytest.mark.parametrize("loss", ["reboot", "journal", "state"])
def test_a_node_that_may_have_forgotten_what_it_sent_does_not_go_on(tmp_path, monkeypatch, loss):
    monkeypatch.setattr(store, "_boot_id", lambda: "before")
    simulation = Simulation(small_network(timeout=5), tmp_path)
    simulation.play(until=lambda simulation: ("ash", "north", 1) in simulation.proposals())
    if loss == "reboot":
        monkeypatch.setattr(store, "_boot_id", lambda: "after")
    elif loss == "journal":
        (tmp_path / "ash" / "journal").unlink()
    else:
        shutil.rmtree(tmp_path / "ash")
    simulation.start("ash")
    assert simulation.play().status == "refused"
    assert {len(amounts) for amounts in simulation.proposals().values()} == {1}


def test_one_seeded_node_makes_the_summary_say_not_private(tmp_path):
    simulation = Simulation(small_network(), tmp_path)
    simulation.configs["ash"] = replace(simulation.configs["ash"], seed=1)
    simulation.play()
    simulation.start(COORDINATOR)  # as if killed after the last round
    simulation.play()
    coordinator = simulation.parties[COORDINATOR]
    summary = summarise(simulation.network, coordinator.outcome, coordinator.tally)
    assert (summary["status"], summary["private"]) == ("converged", False)
