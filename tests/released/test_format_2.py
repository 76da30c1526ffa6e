"""What release 0.2.0 stored still opens whole.

That release wrote `format-2/`, from invented values. Only the secret keys were taken out. Never
regenerate or edit the samples: if a test here fails, it is the code that has to change.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from by_hand import dpot as cli
from by_hand import otnode, pay
from reports import Page

import dpot
from otnode.disk.journal import Journal, records
from otnode.memory.folder import read_config
from otnode.memory.store import _boot_id
from otnode.memory.values import owners_notes, read_private


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-2"), tmp_path / "stored")


def test_the_run_opens_with_its_plan_period_and_totals(stored):
    result = dpot.open_run(stored / "run")
    assert dict(zip(result.edges, result.plan, strict=True)) == {
        ("Mill", "Birch"): 10,
        ("Mill", "Alder"): 20,
    }
    assert list(result.received()) == ["Birch", "Alder"]
    summary = result.summary
    assert (summary["unit"], summary["period"]) == ("person", "2021-01-11")
    assert (summary["shortfall"], summary["privacy"]["Alder"]["epsilon_all_runs"]) == (
        {"Alder": 5},
        4,
    )
    assert [*result.trace()][-1].source_proposal == pytest.approx([10, 20], abs=1e-3)
    cli("report", stored / "run", "--scenario", stored / "scenario")
    assert Page(next(stored.glob("run/**/report.html"))).says("Two clinics")


def test_the_ledger_serves_its_periods_again_and_counts_a_third(stored, recwarn):
    def total(period):
        scenario = dpot.load(stored / "scenario", period=period)
        result = dpot.run(scenario, engine="inline", ledger=stored / "ledger")
        return result.summary["privacy"]["Birch"]["epsilon_all_runs"]

    assert [total(period) for period in ("2021-01-04", "2021-01-11", "2021-01-18")] == [4, 4, 4]
    ledger = json.loads(next(stored.glob("ledger/targets/Birch*/ledger.json")).read_text())
    assert [charge["epsilon"] for charge in ledger["charges"]] == [2, 2, 0, 0, 2]
    assert ledger["format"] == 2  # which 0.1.0 refuses
    assert not [warning for warning in recwarn if "edited" in str(warning.message)]


def test_the_interrupted_run_goes_on(stored):
    run, scenario = (
        stored / "interrupted",
        dpot.load(Path(__file__).with_name("format-1") / "scarce"),
    )
    for journal in run.glob("state/nodes/*/journal"):  # it resumes only until its machine restarts
        header, *rounds = records(journal)
        with closing(Journal(journal, header | {"boot": _boot_id()}, durable=False)) as rewritten:
            for one in rounds:
                rewritten.append(one)
    began = dpot.open_run(run).summary["run"]
    result = dpot.run(scenario, out=run, engine="simulated", seed=1, resume=True)
    assert result.summary["run"] == began
    assert result.plan == pytest.approx([3, 7, 4, 9, 0], abs=1e-6)


def test_the_sweep_is_taken_up_with_its_trials(stored):
    table, scenario = stored / "sweep/trials.csv", Path(__file__).with_name("format-1") / "scarce"
    before = table.read_text().splitlines()
    cli("sweep", scenario, "--fairness", "0,5", "--seeds", 3, "--out", table.parent, "--jobs", 1)
    after = table.read_text().splitlines()
    assert (len(before), len(after)) == (5, 7) and set(before) < set(after)


def test_a_partys_folder_keeps_its_tallies_release_and_charge(stored):
    folder = stored / "parties/alder"
    config = read_config(folder)
    assert (config.node.terms.unit, config.node.terms.period) == ("person", "2021-01-04")
    assert read_private(folder, config).tallies() == [(9, 0)]
    assert owners_notes(folder, config) == [] and pay(folder) == 0
    assert "Alder has spent ε = 1 for one person of a budget of 3." in otnode("ledger", folder)
    assert dpot.open_run(stored / "parties/hub").received() == {"Alder": 25}


def test_the_cards_assemble_into_the_same_description(stored):
    public = stored / "parties/public"
    before = {path.name: path.read_bytes() for path in public.glob("*.csv")}
    cli("assemble", public)
    assert {path.name: path.read_bytes() for path in public.glob("*.csv")} == before
