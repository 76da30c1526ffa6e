"""Runs that go on without some nodes, and take them in again."""

import random
from dataclasses import replace

import numpy as np
import pytest
from networks import highs_plan, small_network, unit_values
from simulation import Simulation, after_round

from coordinator.record.results import summarise
from coordinator.record.trace import TRACE_FILE, replayed
from otnode.link.wire import COORDINATOR
from otnode.memory.ledger import Ledger
from otnode.participant import Participant
from otnode.privacy.output.noise import Perturbation
from otnode.privacy.private import PrivateValues

EXACT = {"mechanism": "none"}
INPUT = {"mechanism": "input", "epsilon": 2.0}


def dropping(**settings):
    return small_network(absent="drop", timeout=5, **settings)


def best_without(scenario, *names):
    def emptied(table):
        there = ~np.isin(table.names, names)
        return replace(table, minimum=table.minimum * there, maximum=table.maximum * there)

    rest = replace(scenario, sources=emptied(scenario.sources), targets=emptied(scenario.targets))
    return unit_values(scenario) @ highs_plan(rest)


def without(*names):
    return lambda *ends: not set(ends).intersection(names)


def events(simulation, event):
    return [entry.get("node") for entry in simulation.logged() if entry["event"] == event]


@pytest.mark.parametrize("settings", [EXACT, EXACT | {"eta": 1.0}])
@pytest.mark.parametrize("name", ["birch", "north"])
@pytest.mark.parametrize("round", [0, 3])
def test_the_rest_reach_the_optimum_of_what_remains(tmp_path, settings, name, round):
    scenario = dropping(**settings)
    simulation = Simulation(scenario, tmp_path)
    if round:
        simulation.play(until=after_round(round))
    outcome = simulation.play(passes=without(name))
    assert outcome.absent == (name,)
    assert unit_values(scenario) @ outcome.plan == pytest.approx(best_without(scenario, name), 1e-5)
    edges = {side.names[at]: (side, at) for side, at in simulation.network.nodes()}
    for other, place in edges.items():
        own = outcome.plan[simulation.network.edges_of(*place)].tolist()
        assert own == ([0] * len(own) if other == name else simulation.parties[other].plan.tolist())


def test_under_input_leaving_draws_no_new_noise(tmp_path):
    early = Simulation(dropping(**INPUT), tmp_path, run="a").play(absent=["birch"])
    simulation = Simulation(dropping(**INPUT), tmp_path, run="b")
    simulation.play(until=after_round(1))
    assert simulation.play(passes=without("birch")).plan == pytest.approx(early.plan, abs=1e-4)
    assert Ledger(tmp_path / "ash").spent == 2


def test_a_bound_that_cannot_be_met_is_named_and_the_run_can_be_taken_up(tmp_path):
    scenario = dropping(**EXACT)
    scenario = replace(scenario, targets=replace(scenario.targets, minimum=np.array([4.0, 0, 4])))
    outcome = Simulation(scenario, tmp_path).play(absent=["north"])
    assert (outcome.exit_status, outcome.absent) == (3, ("north",))
    assert "north stayed away for 5 s" in outcome.reason
    assert "ash, cedar must receive at least 8" in outcome.reason
    assert Simulation(scenario, tmp_path).play().status == "converged"


def test_a_shortage_that_an_absence_causes_is_shared(tmp_path):
    scenario = dropping(**EXACT, shortage="share")
    scenario = replace(scenario, targets=replace(scenario.targets, minimum=np.array([4.0, 0, 6])))
    simulation = Simulation(scenario, tmp_path)
    outcome = simulation.play(absent=["north"])
    summary = summarise(simulation.network, outcome, simulation.parties[COORDINATOR].tally)
    assert summary["shortfall"] == pytest.approx({"ash": 2, "cedar": 3})
    assert (summary["absent"], summary["max_violation"] <= 1e-6) == (["north"], True)
    ash = simulation.parties["ash"]
    assert (ash.plan.sum(), ash.node.minimum[0]) == pytest.approx((2, 2), 1e-5)


def test_with_one_side_gone_there_is_no_plan(tmp_path):
    outcome = Simulation(dropping(), tmp_path).play(absent=["north", "south"])
    assert (outcome.exit_status, outcome.plan) == (3, None)


def test_a_node_that_refuses_is_left_out(tmp_path):
    simulation = Simulation(dropping(), tmp_path)
    config = simulation.configs["ash"]
    simulation.configs["ash"] = replace(config, node=replace(config.node, budget=np.ones(1)))
    outcome = simulation.play()
    assert (outcome.status, outcome.absent) == ("converged", ("ash",))


@pytest.mark.parametrize("settings", [EXACT, EXACT | {"eta": 1.0}])
@pytest.mark.parametrize("round", [0, 3])
def test_a_node_that_joins_or_returns_is_taken_in(tmp_path, settings, round):
    scenario = dropping(**settings)
    simulation = Simulation(scenario, tmp_path)
    if round:
        simulation.play(until=after_round(round))
    simulation.play(passes=without("north"), until=lambda it: bool(events(it, "absent")))
    simulation.start(COORDINATOR)
    simulation.start("north")
    outcome = simulation.play()
    assert (outcome.absent, events(simulation, "returned")) == ((), ["north"])
    assert unit_values(scenario) @ outcome.plan == pytest.approx(best_without(scenario), 1e-5)


def test_a_node_that_comes_too_late_is_told_so(tmp_path):
    simulation = Simulation(dropping(**EXACT), tmp_path)
    simulation.play(absent=["ash"], until=lambda it: it.parties[COORDINATOR].outcome)
    simulation.play()
    ash = simulation.parties["ash"]
    assert ash.ended[1:] == (3, "ash came too late: the plan was made without it")
    assert ash.plan is None


def test_a_node_that_missed_the_noisy_rounds_shows_nothing_of_its_values(tmp_path):
    sent = []
    for value in (1.0, 5.0):
        simulation = Simulation(dropping(rounds=3), tmp_path / str(value), seed=1)
        simulation.private["birch"] = PrivateValues(np.full(2, value))
        simulation.play(absent=["birch"], until=after_round(3))
        assert simulation.play().absent == ()
        sent.append({key: to for key, to in simulation.proposals().items() if key[0] == "birch"})
    assert sent[0] == sent[1]
    assert min(round for *_, round in sent[0]) > 3


@pytest.mark.parametrize("seed", range(3))
def test_no_leaving_and_joining_makes_a_node_spend_more(tmp_path, monkeypatch, seed):
    draws, release, rng = [], Perturbation.release, random.Random(seed)

    def counted(self, round, *rest):
        draws.append((owners[id(self)], round))
        return release(self, round, *rest)

    def remembered(self, side, entropy):
        owners[id(self)] = side.names[0]
        build(self, side, entropy)

    owners, build = {}, Perturbation.__init__
    monkeypatch.setattr(Perturbation, "__init__", remembered)
    monkeypatch.setattr(Perturbation, "release", counted)
    simulation = Simulation(dropping(**(INPUT if seed % 3 == 2 else {"rounds": 12})), tmp_path)
    names, away = simulation.network.names, []
    for round in range(2, 16, 2):
        for name in away:
            simulation.start(name)
        away = rng.sample(names[1:], rng.randint(1, 2))
        outcome = simulation.play(seed, crash=0.01, passes=without(*away), until=after_round(round))
        if outcome is not None or simulation.parties[COORDINATOR].outcome is not None:
            break
    assert (outcome or simulation.play()).reason == "the nodes agree on a plan"
    assert events(simulation, "absent")
    assert len(draws) == len(set(draws))
    assert all(round <= 12 for _, round in draws)
    assert {len(amounts) for amounts in simulation.proposals().values()} == {1}
    assert {Ledger(tmp_path / name).spent for name in names} <= {0, 2 if seed % 3 == 2 else 24}


@pytest.mark.parametrize("settings", [{}, INPUT])
def test_the_trace_gives_what_each_node_was_asked(tmp_path, monkeypatch, settings):
    asked, propose = {}, Participant.propose

    def noted(self, round, phase, pull, eta):
        asked[self._side.names[0], round] = pull.tolist(), eta.tolist()
        return propose(self, round, phase, pull, eta)

    monkeypatch.setattr(Participant, "propose", noted)
    simulation = Simulation(dropping(**settings), tmp_path)
    simulation.play(until=after_round(4))
    simulation.play(passes=without("ash"))
    network, rounds = simulation.network, 0
    for round, eta, pull in replayed(simulation.out / TRACE_FILE, network.edges):
        rounds += 1
        for side, at in network.nodes():
            if side.names[at] != "ash":
                edges = network.edges_of(side, at)
                seen = pull[side.role][edges].tolist(), eta[edges].tolist()
                assert seen == asked[side.names[at], round.step.round]
    assert rounds > 8
    whole = replayed(simulation.out / TRACE_FILE, network.edges, absent=())
    assert [asked.round.step.round for asked in whole] == [1, 2, 3, 4]
    assert len(list(replayed(simulation.out / TRACE_FILE, network.edges, ["ash"]))) == rounds - 4
