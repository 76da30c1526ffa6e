"""The measure of luck, against the spread of real runs and a known law."""

from itertools import combinations

import numpy as np
import pytest
from reports import Page, regions, reported

import dpot
from dpot.report import write_report
from dpot.report.study import subject_of

PERSON = {"unit": "person", "sensitivity": 1.0}


def luck_of(folder, scenario, seed=1000):
    dpot.run(scenario, out=folder, engine="inline", seed=seed)
    return subject_of(folder, None, None).luck


@pytest.mark.parametrize(
    "settings",
    [
        {"epsilon": 1.0},
        pytest.param(PERSON | {"epsilon": 0.05}, marks=pytest.mark.system),
        pytest.param(PERSON | {"epsilon": 0.1, "fairness": 2e5}, marks=pytest.mark.system),
        pytest.param({"mechanism": "output", "beta": 0.5, "rounds": 10}, marks=pytest.mark.system),
    ],
)
def test_luck_matches_the_spread_of_real_runs(tmp_path, settings):
    scenario = regions(30, **settings)
    luck = luck_of(tmp_path, scenario)
    runs = (dpot.run(scenario, engine="inline", seed=2000 + seed) for seed in range(12))
    totals = np.array([[*run.in_public_order().received().values()] for run in runs])
    real = np.mean([np.abs(one - other).sum() / 2 for one, other in combinations(totals, 2)])
    assert luck.moved == pytest.approx(real, rel=0.35)
    low, high = luck.totals["target"]
    assert ((0.999 * low <= totals) & (totals <= 1.001 * high)).mean() > 0.8


@pytest.mark.system
def test_luck_follows_the_law_of_laplace_noise(tmp_path):
    """Each of 300 depots has one unit, and sends it if a noisy 50 exceeds a cost of 49."""
    count = 300
    scenario = dpot.from_arrays(
        dpot.nodes([f"s{at}" for at in range(count)], max=1),
        dpot.nodes([f"t{at}" for at in range(count)], max=2, utility=50),
        edges=[(at, at) for at in range(count)],
        cost=49,
        mechanism="input",
        epsilon=1.0,
        target_range=(0, 100),
        tolerance=1e-3,
        **PERSON,
    )
    # Under noise of scale 1 around a release x away from the cost, the chance of crossing is
    # exp(−x)/2. The release is itself 1 away, plus such noise.
    away = np.abs(1 + np.random.default_rng(0).laplace(size=10**5))
    luck = luck_of(tmp_path, scenario)
    unmoved = (np.ptp(luck.totals["target"], axis=0) < 0.5).mean()
    assert unmoved == pytest.approx(np.mean((1 - np.exp(-away) / 2) ** luck.draws), abs=0.1)


def test_heavy_noise_gets_a_warning_and_next_to_none_does_not(tmp_path, unbuilt, monkeypatch):
    monkeypatch.setattr("dpot.report.study.luck.MOST_DRAWS", 5)
    page = reported(tmp_path / "heavy", regions(epsilon=1.0), seed=1000)
    assert page.findings["Noise"].startswith("Luck decides this plan")
    assert " to " in "".join(page.column("target-table", "Range by luck").values())

    page = reported(tmp_path / "light", regions(epsilon=10.0, whole_units=True, **PERSON), seed=1)
    assert page.findings["Noise"].endswith("other noise, every target got the same amount.")
    assert "Range by luck" not in page.tables["target-table"][0]


def test_a_users_code_is_not_run_and_its_claim_is_marked(tmp_path, unbuilt):
    code = tmp_path / "own.py"
    code.write_text("def draw(values, low, high, epsilon, random):\n    return values\n")
    scenario = regions(mechanism=dpot.CustomMechanism(f"{code}:draw"), epsilon=1.0)
    dpot.run(scenario, out=tmp_path / "run", engine="inline")
    description = tmp_path / "run" / "network.json"
    description.write_text(description.read_text().replace("own.py", "trap.py"))
    (tmp_path / "trap.py").write_text("raise SystemExit('the report ran this')")
    page = Page(write_report(tmp_path / "run", None)[0])
    assert page.findings["Noise"].startswith("Its effect is not known") and page.says(
        "a user's own code"
    )
    assert "if its author is right" in page.findings["Protected"]
    assert page.says("allows. This ε is its author's claim")


def test_luck_that_cannot_be_worked_out_is_said_to_be_unknown(tmp_path, unbuilt, monkeypatch):
    thinned = regions(mechanism="output", beta=0.1, rounds=20, trace_every=7)
    assert reported(tmp_path, thinned).says("because the trace holds too few of the rounds")
    monkeypatch.setattr("dpot.report.study.luck.MOST_EFFORT", 1000)
    assert "take too long" in subject_of(tmp_path / "run", None, None).why_no_luck
    (tmp_path / "run" / "trace.bin").unlink()
    assert "no trace" in subject_of(tmp_path / "run", None, None).why_no_luck
