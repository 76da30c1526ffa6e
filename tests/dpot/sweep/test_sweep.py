import csv
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import scipy.stats
from networks import highs_plan, unit_values
from typer.testing import CliRunner

import dpot
from dpot.cli import app
from dpot.sweep.answer import answer
from dpot.sweep.design import design
from dpot.sweep.folder import default_folder, opened
from dpot.sweep.points import points_of
from dpot.sweep.trial import Trial
from dpot.sweep.yardstick import Yardstick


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
    assert "keeps 95% of the utility, on average, is 20." in said and "NOT private" in said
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


def summed_up(utilities):
    planned = design(clinics(), {"epsilon": list(utilities)}, {}, 2)
    trials = {
        (value, seed): Trial(value, seed, value, "any", 9, utility)
        for value, pair in utilities.items()
        for seed, utility in enumerate(pair)
    }
    return planned, points_of(planned, trials)


@pytest.mark.parametrize(
    ("best", "blind", "utilities", "words"),
    [
        (100, None, {1: (94, 94), 2: (96, 96), 4: (99, 99)}, "is 2."),
        (100, None, {1: (96, 96), 2: (94, 94), 4: (99, 99)}, "is 4."),
        (100, None, {1: (94, 94), 2: (99, None), 4: (99, 99)}, "is 4."),
        (100, None, {1: (80, 80), 2: (93, 99)}, "is 2, but there are too few seeds"),
        (100, None, {1: (80, 80), 2: (94, 94)}, "2, does not keep 95% of the utility"),
        (100, 96, {1: (97, 97), 2: (100, 100)}, "So does the blind plan"),
        (100, 96, {1: (99.7, 99.7), 2: (99.9, 99.9)}, "blind plan, on average, is 2."),
        (-100, None, {1: (-106, -106), 2: (-104, -104)}, "5% of the least, on average, is 2."),
        (0, -10, {1: (-1, -1), 2: (0, 0)}, "no share"),
    ],
)
def test_the_answer(best, blind, utilities, words):
    assert words in " ".join(answer(*summed_up(utilities), Yardstick(best, blind), 0.95))


def test_the_interval_is_students():
    _, (point, single) = summed_up({1: (3.0, 5.0), 2: (4.0, None)})
    low, high = scipy.stats.ttest_1samp([3.0, 5.0], 0).confidence_interval(0.95)
    assert (point.utility - point.margin, point.utility + point.margin) == pytest.approx(
        (low, high)
    )
    assert math.isnan(single.margin)
