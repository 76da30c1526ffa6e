"""`dpot audit` as a user meets it."""

import json

import pytest
from typer.testing import CliRunner

import dpot
from dpot.audit.claim import lower_bound
from dpot.cli import app
from otnode.privacy.output import noise

SECRET = 3.14159


@pytest.fixture(autouse=True)
def quick_and_repeatable(monkeypatch):
    monkeypatch.setattr(lower_bound, "_MOST_TRIALS", 4000)
    monkeypatch.setattr(lower_bound, "_NODE_TRIALS", 10)
    monkeypatch.setattr("dpot.audit.measure", lambda side, node: lower_bound.measure(side, node, 0))


def ran(tmp_path, seed=None, **settings):
    scenario = dpot.from_arrays(
        dpot.nodes(["s", "z"], max=3),
        dpot.nodes(["a", "b"], max=20, utility=[SECRET, 2]),
        target_range=(1, 5),
        tolerance=1e-3,
        **settings,
    )
    dpot.save(scenario, tmp_path / "scenario")
    dpot.run(scenario, engine="inline", seed=seed, out=tmp_path / "run")
    return tmp_path / "run"


def audit(run, *flags):
    result = CliRunner().invoke(app, ["audit", str(run), *map(str, flags)])
    path = run / "audit.json"
    found = json.loads(path.read_text()) if path.exists() else None
    return result, " ".join(result.output.split()), found


def test_the_scenario_changes_only_what_is_in_the_private_folder(tmp_path):
    run = ran(tmp_path, mechanism="input", epsilon=1.0)
    result, text, alone = audit(run)
    assert result.exit_code == 0
    assert "the run's ε" in text and "not refuted" in text and "guessing" not in text
    assert not (run / "private/audit.json").exists()
    assert (alone["format"], alone["private"], alone["notes"]) == (1, True, [])

    _, text, beside = audit(run, "--scenario", tmp_path / "scenario")
    assert beside == alone
    assert "guessing" in text and "not to be passed on" in text
    private = json.loads((run / "private" / "audit.json").read_text())
    errors = [
        alone["estimates"][name]["expected"] - true for name, true in (("a", SECRET), ("b", 2))
    ]
    assert private["targets"]["error"] ** 2 == pytest.approx(sum(e * e for e in errors) / 2)
    assert private["targets"]["error_by_guessing"] ** 2 == pytest.approx((0.14159**2 + 1) / 2)
    assert private["targets"]["recovered_by_guessing"] == pytest.approx(0.1)
    assert "do not pass it on" in private["warning"]


def test_a_run_with_no_mechanism_is_given_away_and_said_to_be(tmp_path):
    _, text, found = audit(ran(tmp_path, mechanism="none"))
    assert found["estimates"]["a"]["likeliest"] == pytest.approx(SECRET)
    assert "NOT private" in text
    assert (found["private"], found["lower_bounds"]) == (False, [])


def test_a_seed_a_thin_trace_and_a_total_are_owned_up_to(tmp_path):
    _, text, found = audit(ran(tmp_path, seed=1, beta=1.0, rounds=30, trace_every=7))
    assert "it has a seed" in text and not found["private"]
    assert "only 1 of the 30 rounds" in text and found["rounds_heard"] == 1
    assert "first round's ε" in text and "total over 30 rounds is not measured" in text


def test_a_refuted_claim_fails_the_command(tmp_path, monkeypatch):
    run, real = ran(tmp_path, seed=1, beta=1.0, rounds=2), noise.unit_noise
    monkeypatch.setattr(noise, "unit_noise", lambda *arguments: real(*arguments) / 4)
    result, text, found = audit(run)
    assert isinstance(result.exception, dpot.RunError)
    assert "REFUTED" in text and found["lower_bounds"][0]["refutes"]


def test_another_scenario_is_refused_before_anything_is_written(tmp_path):
    result, _, found = audit(ran(tmp_path, mechanism="none"), "--scenario", "paper")
    assert isinstance(result.exception, dpot.InputError)
    assert found is None


def test_code_that_a_run_folder_names_is_not_run(tmp_path):
    run, code = ran(tmp_path, seed=1, beta=1.0, rounds=2), tmp_path / "code.py"
    code.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    network = json.loads((run / "network.json").read_text())
    network["targets"]["terms"]["utility"] = {"function": f"{code}:f", "gradient_bound": 4.0}
    (run / "network.json").write_text(json.dumps(network))
    result, text, _ = audit(run)
    assert result.exit_code == 0
    assert "custom utility" in text and "stands in" in text
    assert not (tmp_path / "ran").exists()


def test_a_run_that_stopped_before_its_first_round(tmp_path):
    result, text, found = audit(ran(tmp_path, beta=1e12, rounds=2))
    assert result.exit_code == 0
    assert "'a' is not tested" in text
    assert (found["rounds_heard"], found["estimates"]["a"]["expected"]) == (0, 3)


def test_a_value_that_nothing_bounds_is_null(tmp_path):
    fixed = dpot.nodes(["t"], min=2, max=2, utility=SECRET)
    scenario = dpot.from_arrays(dpot.nodes(["s", "z"], max=3), fixed, mechanism="none")
    dpot.run(scenario, engine="inline", out=tmp_path)
    assert audit(tmp_path)[2]["estimates"] == {"t": None}
