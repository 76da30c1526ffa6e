import json

import pytest
from by_hand import dpot as cli
from launching import logged
from reports import Page

import dpot

CODE = """
def mirrored(values, low, high, epsilon, random):
    return low + high - values

def noisy(values, low, high, epsilon, random):
    return values + random.laplace(scale=(high - low) / epsilon, size=len(values))

def short(values, low, high, epsilon, random):
    return []

def loud(values, low, high, epsilon, random):
    raise ValueError(values)
"""


@pytest.fixture
def using(tmp_path):
    (tmp_path / "own.py").write_text(CODE)
    return lambda name: dpot.from_arrays(
        dpot.nodes(["S", "R"], max=5),
        dpot.nodes(["A", "B"], max=10, utility=[8.125, 2]),
        cost=[[0.1, 0.2], [0.2, 0.1]],
        target_range=(0, 10),
        mechanism=dpot.CustomMechanism(f"{tmp_path / 'own.py'}:{name}"),
        epsilon=1,
    )


def test_nodes_bargain_with_the_copy_and_every_figure_is_marked(using, engine, tmp_path):
    run = tmp_path / "run"
    result = dpot.run(using("mirrored"), engine=engine, out=run)
    assert result.received() == pytest.approx({"A": 0, "B": 10}, abs=1e-4)
    cli("report", run)
    assert "author's claim" in result.summary["meaning"]
    assert "author's claim" in logged(run, "A", "start")[0]["caveat"]
    assert Page(run / "report/report.html").says("author's claim")


def test_a_seed_gives_one_plan_on_both_engines(using):
    plans = [dpot.run(using("noisy"), engine=one, seed=3).plan for one in ("inline", "processes")]
    assert plans[0].tolist() == plans[1].tolist()


def test_the_audit_runs_the_scenarios_code_and_never_the_run_folders(using, tmp_path, few_trials):
    run = tmp_path / "run"
    dpot.run(using("mirrored"), engine="inline", out=run)
    assert not dpot.audit_run(run).bounds
    assert "not tested" in " ".join(json.loads((run / "audit.json").read_text())["notes"])
    assert dpot.audit_run(run, using("mirrored")).refuted


@pytest.mark.parametrize(("name", "said"), [("short", "one number"), ("loud", "ValueError")])
def test_a_faulty_function_is_named_and_quotes_no_value(using, name, said):
    with pytest.raises(dpot.InputError, match=said) as caught:
        dpot.run(using(name), engine="inline")
    assert "8.125" not in str(caught.value)


def test_no_file_can_name_it(using, tmp_path):
    with pytest.raises(dpot.InputError, match="never name code"):
        dpot.save(using("noisy"), tmp_path / "saved")
