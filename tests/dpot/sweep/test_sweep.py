import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from networks import highs_plan, unit_values
from typer.testing import CliRunner

import dpot
from dpot.cli import app
from dpot.reading.records.counting import Counting
from dpot.sweep.design import design
from dpot.sweep.folder import default_folder, opened
from dpot.sweep.trial import run_trial


def clinics(values=(1, 2, 4, 5), **columns):
    return dpot.from_arrays(
        dpot.nodes(["north", "south"], max=4),
        dpot.nodes(["a", "b", "c", "d"], max=4, utility=values, **columns),
        cost=[[0.1, 0.2, 0.3, 0.4], [0.4, 0.3, 0.2, 0.1]],
        target_range=(1, 5),
        mechanism="input",
        epsilon=1.0,
    )


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dpot.save(clinics(), "clinics")
    return tmp_path


def sweep(*flags):
    return CliRunner().invoke(app, ["sweep", "clinics", *flags], catch_exceptions=False).stdout


def rows_of(folder):
    with (folder / "trials.csv").open() as file:
        return list(csv.DictReader(file))


def test_rows_are_the_seeded_runs_and_a_torn_one_is_run_again(here):
    said = sweep("--epsilon", "20,0.1", "--seeds", "3", "--jobs", "1")
    folder, scenario = here / "runs" / "clinics-sweep-001", clinics()
    best, rows = unit_values(scenario) @ highs_plan(scenario), rows_of(folder)
    assert [(row["value"], row["seed"]) for row in rows] == [
        (value, seed) for value in ("0.1", "20.0") for seed in "012"
    ]
    for row in rows:
        run = dpot.run(
            scenario, engine="inline", epsilon=float(row["value"]), seed=int(row["seed"])
        )
        assert float(row["utility"]) == pytest.approx(unit_values(scenario) @ run.plan)
        assert float(row["share"]) == pytest.approx(float(row["utility"]) / best)
    assert "too few seeds to say which ε keeps 95% of the utility" in said and "NOT private" in said
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")

    # The first row is marked, to show that it is kept and not run again.
    table = folder / "trials.csv"
    whole = table.read_text().replace(f"converged,{rows[0]['rounds']},", "converged,4321,", 1)
    table.write_text(whole[:-5])
    sweep("--epsilon", "20,0.1", "--seeds", "3", "--jobs", "1")
    assert table.read_text() == whole


def test_a_trial_with_no_plan_is_shown(here):
    said = sweep("--mechanism", "none", "--eta", "1e-6,1", "--rounds", "300", "--out", "out")
    stuck, fine = rows_of(here / "out")
    assert (stuck["status"], stuck["utility"], fine["status"]) == ("not_converged", "", "converged")
    assert "0/1" in said and "1 of 2 trials gave no plan" in said and "η = 1 takes" in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_keeps_its_trials_and_leaves_no_process(here, number):
    flags = ["--mechanism", "none", "--eta", "1,1e12", "--rounds", "10000000", "--out", "out"]
    command = [sys.executable, "-m", "dpot", "sweep", "clinics", *flags, "--jobs", "1"]
    with psutil.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:  # the second trial would take an hour
            while not ((here / "out/trials.csv").exists() and rows_of(here / "out")):
                assert process.poll() is None
                time.sleep(0.05)
            workers = process.children(recursive=True)
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
            said = process.communicate(timeout=60)[1].decode()  # workers hold the pipe too
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert workers and "Traceback" not in said and len(rows_of(here / "out")) == 1
    assert number == signal.SIGKILL or (process.returncode == 130 and "1 of the 2 trials" in said)


def test_a_folder_takes_only_its_own_sweep(here):
    first = design(clinics(), {"epsilon": [1, 2]}, {}, 2)
    folder = default_folder(first)
    with opened(folder, first), pytest.raises(dpot.InputError, match="another process"):
        opened(folder, first).__enter__()
    assert default_folder(design(clinics(), {"epsilon": [3, 4]}, {}, 9)) == folder
    for other in (
        design(clinics(values=(1, 2, 4, 4)), {"epsilon": [1, 2]}, {}, 2),
        design(clinics(min=1), {"epsilon": [1, 2]}, {}, 2),
        design(clinics(), {"epsilon": [1, 2]}, {"mechanism": "output"}, 2),
        design(clinics(), {"epsilon": [1, 2], "eta": [1]}, {}, 2),
        design(clinics(), {"eta": [1, 2]}, {}, 2),
    ):
        assert default_folder(other) != folder
        with pytest.raises(dpot.InputError, match="another scenario"), opened(folder, other):
            pass
    with pytest.raises(dpot.InputError, match="not empty"), opened(here / "clinics", first):
        pass
    with (folder / "trials.csv").open("a") as file:
        file.write("a remark\n")
    with pytest.raises(dpot.InputError, match=r"trials\.csv, line 2"), opened(folder, first):
        pass


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--epsilon 1,x", "numbers above 0"),
        ("--epsilon 0,1", "numbers above 0"),
        ("--epsilon 1,2 --eta 1,2", "one at a time"),
        ("--beta 1,2", "cannot use a beta"),
        ("--mechanism none", "no epsilon to sweep"),
        ("--fairness -1,1", "numbers from 0 up"),
        ("--fairness 0,1 --epsilon 1,2", "one at a time"),
        ("--keep 95", "between 0 and 1"),
    ],
)
def test_bad_flags_are_refused(here, flags, words):
    with pytest.raises(dpot.InputError, match=words):
        sweep(*flags.split())
    assert not (here / "runs").exists()


def test_a_cluster_needs_ray(here, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(dpot.InputError, match=r"dpot\[ray\]"):
        sweep("--engine", "ray")


def test_own_levels_and_budgets_are_pointed_out():
    with pytest.raises(dpot.InputError, match="every private node has its own level"):
        design(clinics(epsilon=2), {}, {}, 2)
    scenario = clinics(epsilon=[2, np.nan, np.nan, np.nan], budget=3)
    said = " ".join(design(scenario, {"epsilon": [1, 3, 4, 8]}, {}, 2).warnings)
    assert "1 node(s) keep their own level" in said and "from epsilon = 4" in said


def test_a_sweep_of_fairness_follows_the_known_optimum(here):
    """Two targets share 10. With values 2 and 1, ω/(1 + x) − ω/(11 − x) = −1 at the optimum."""
    targets = dpot.nodes(["a", "b"], utility=[2, 1], population=[300, 100])
    dpot.save(dpot.from_arrays(dpot.nodes(["s"], max=10), targets, cost=0.0), "pair")
    flags = ["sweep", "pair", "--fairness", "0,4,8", "--out", "out", "--jobs", "1"]
    said = CliRunner().invoke(app, flags, catch_exceptions=False)
    for row in (rows := rows_of(here / "out")):
        omega = float(row["value"])
        first = min(10, 5 - omega + np.sqrt(omega**2 + 36))
        assert float(row["utility"]) == pytest.approx(10 + first, abs=0.02)
        assert float(row["evenness"]) == pytest.approx(1 - abs(first / 10 - 0.5), abs=2e-3)
        assert float(row["evenness_per_head"]) == pytest.approx(
            1 - abs(first / 10 - 0.75), abs=2e-3
        )
    assert len(rows) == 3 and "evenness goes from 0.50 to 0.80" in said.stdout
    assert "add a `weight` column" in said.stderr
    planned = design(dpot.load("pair"), {"fairness": [0, 4]}, {}, 1)
    with opened(here / "out", planned) as table:
        assert table.trials[4, 0].evenness == float(rows[1]["evenness"])


def test_records_are_tallied_once_for_the_period_asked_for(here, monkeypatch):
    passes, tally = [], Counting.tally
    monkeypatch.setattr(Counting, "tally", lambda *given: passes.append(1) or tally(*given))

    def planned(weeks):
        records = {"target": ["a"] * len(weeks), "period": weeks}
        bare = clinics(values=np.nan)
        scenario = dpot.with_records(bare, records, unit="person", period="w1")
        passes.clear()
        return design(scenario, {}, {"period": "w2"}, 2)

    found = planned(["w1"] * 2 + ["w2"] * 3)
    trial = run_trial(found.cases[3.0], 3.0, 0)
    assert trial.status == "converged" and len(passes) == 1 and min(found.cases) == 0.001
    assert found.first.judged.private["target"].reveal().max() == 3
    # Both counts are clipped to 5, but the noise is added before that.
    assert planned(["w2"] * 6).fingerprint != planned(["w2"] * 60).fingerprint
