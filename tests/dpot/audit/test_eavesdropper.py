"""The eavesdropper's estimates, against the true values that it never sees."""

from dataclasses import replace

import numpy as np
import pytest

import dpot
from dpot.audit import deduction, likelihood
from dpot.audit.eavesdropper import eavesdrop
from dpot.audit.replay import replay
from dpot.audit.scoring import score
from dpot.checking.preparation import prepare
from otnode.privacy.entropy import entropy_for
from otnode.privacy.input import Input
from otnode.step.solver import solver_for

pytestmark = pytest.mark.filterwarnings("ignore:.*no edge reaches")


def attacked(scenario, folder, role="target", seed=0):
    dpot.run(scenario, engine="inline", seed=seed, out=folder)
    prepared = prepare(scenario)
    side = getattr(prepared.network, f"{role}s")
    return eavesdrop(folder, prepared.network, side), prepared.private[role]


def scarce(per_node, levels=None, **settings):
    """Three small sources and eight roomy targets, of which one has no edge and one no value."""
    rng = np.random.default_rng(4)
    edges = np.array([(source, target) for target in range(1, 8) for source in range(3)])
    edges = rng.permutation(edges)
    values = rng.integers(1, 6, 21).astype(float) if levels else rng.uniform(1, 5, 21)
    per_edge = np.where(edges[:, 1] == 3, np.nan, values)
    own = np.where(np.arange(8) == 3, np.nan, values[:8])
    return dpot.from_arrays(
        dpot.nodes(list("abc"), max=[4, 5, 6]),
        dpot.nodes(list("ABCDEFGH"), max=40, utility=own if per_node else np.nan),
        edges=edges,
        cost=rng.uniform(0, 0.5, 21),
        target_utility=np.nan if per_node else per_edge,
        **{"target_range": (1, 5), "levels": levels, "eta": 1.0, "tolerance": 1e-3} | settings,
    )


@pytest.mark.parametrize("eta", [1.0, None])
def test_a_replay_gives_back_what_each_node_was_asked(tmp_path, eta):
    scenario = dpot.from_arrays(
        dpot.nodes(["a", "b"], max=[3, 4], utility=[1, 2]),
        dpot.nodes(["x", "y", "z"], max=3),
        cost=[[0.1, 0.5, 0.3], [0.6, 0.2, 0.4]],
        mechanism="none",
        source_range=(0, 3),
        eta=eta,
    )
    result, prepared = dpot.run(scenario, engine="inline", out=tmp_path), prepare(scenario)
    for side in prepared.network.sides:
        solver = solver_for(side, prepared.private[side.role].reveal())
        rounds = list(replay(tmp_path, prepared.network, side))
        assert len(rounds) == result.rounds
        assert all((solver.solve(one.pull, one.eta) == one.sent).all() for one in rounds)


@pytest.mark.parametrize("shape", ["linear", "log"])
@pytest.mark.parametrize("per_node", [False, True])
@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"mechanism": "none"}, 1e-5),
        ({"mechanism": "none", "target_range": None, "eta": None}, 1e-5),
        ({"mechanism": "output", "beta": 2000.0, "rounds": 20}, 0.02),
        ({"mechanism": "output", "beta": 2000.0, "rounds": 20, "levels": 5}, 1e-5),
    ],
)
def test_with_little_or_no_noise_the_values_are_found(tmp_path, shape, per_node, settings, error):
    estimates, private = attacked(scarce(per_node, target_shape=shape, **settings), tmp_path)
    at = estimates.parameters
    assert len(at) == (6 if per_node else 18)
    assert estimates.beliefs.likeliest[at] == pytest.approx(private.reveal()[at], abs=error)
    assert estimates.beliefs.expected[at] == pytest.approx(private.reveal()[at], abs=error)


@pytest.mark.parametrize("shape", ["linear", "log"])
@pytest.mark.parametrize("fairness", [0.0, 3.0])
@pytest.mark.parametrize(
    ("settings", "error"),
    [({"mechanism": "none"}, 1e-5), ({"mechanism": "output", "beta": 2000.0, "rounds": 20}, 0.02)],
)
def test_route_limits_and_fairness_mislead_no_attack(tmp_path, shape, fairness, settings, error):
    scenario = scarce(False, target_shape=shape, fairness=fairness, **settings)
    kind = np.arange(21) % 7
    least, most = np.where(kind == 0, 0.4, 0), np.select([kind == 1, kind == 2], [0, 1.5], np.inf)
    scenario = replace(scenario, edges=replace(scenario.edges, minimum=least, maximum=most))
    estimates, private = attacked(scenario, tmp_path)
    at, found = estimates.parameters, estimates.beliefs.expected
    closed = estimates.side.routes.maximum[at] == 0
    assert closed.any()
    assert found[at[~closed]] == pytest.approx(private.reveal()[at[~closed]], abs=error)
    assert found[at[closed]] == pytest.approx(3, abs=0.2)


def test_large_runs_are_attacked_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(deduction, "_BLOCK", 50)
    monkeypatch.setattr(likelihood, "_MOST_WORK", 50)
    for name, level in (("none", {}), ("output", {"beta": 2000.0, "rounds": 20})):
        found = attacked(scarce(False, mechanism=name, **level), tmp_path / name)
        assert score(*found).error < 0.02


@pytest.mark.parametrize("levels", [None, 5])
@pytest.mark.parametrize("per_node", [False, True])
def test_under_input_the_randomised_copy_is_found_and_no_more(tmp_path, per_node, levels):
    scenario = scarce(per_node, levels, mechanism="input", epsilon=2.0, target_shape="log")
    estimates, private = attacked(scenario, tmp_path)
    side, at = estimates.side.linked(), estimates.parameters
    copy = Input().draw(side, private, entropy_for(side, 0))
    assert estimates.beliefs.expected[at] == pytest.approx(copy[at])
    assert score(estimates, private).error > 0.3


@pytest.mark.parametrize(
    ("settings", "instances", "least"),
    [
        ({"mechanism": "none"}, 2, 0.60),
        # The paper's ρ = 2 is half the range's width, so its β = 10 and 1 are 20 and 2.
        pytest.param({"beta": 20.0}, 20, 0.51, marks=pytest.mark.system),
        pytest.param({"beta": 2.0}, 20, 0.34, marks=pytest.mark.system),
    ],
)
def test_share_recovered_in_the_papers_study(tmp_path, settings, instances, least):
    scores = [
        score(*attacked(dpot.paper(at).with_settings(**settings), tmp_path / str(at), seed=at))
        for at in range(instances)
    ]
    assert np.mean([one.recovered for one in scores]) >= least
    assert all(one.error < one.error_by_guessing for one in scores)
    assert {one.recovered_by_guessing for one in scores} == {0.2}


def test_in_heavy_noise_nothing_is_learnt(tmp_path):
    scenario = scarce(False, mechanism="output", beta=1e-4, rounds=5)
    found = score(*attacked(scenario, tmp_path))
    assert found.error == pytest.approx(found.error_by_guessing, rel=0.05)
