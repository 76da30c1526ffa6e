"""A private run publishes nothing of the order of its rows."""

import json
import shutil

import numpy as np
import pytest
from by_hand import dpot as cli

import dpot

SOURCES, TARGETS = ["Quay", "Mill"], ["T10", "ash", "T2", "Birch"]


def shuffled(seed, **settings):
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(2), rng.permutation(4)
    pairs = rng.permutation([(s, t) for s in range(2) for t in range(4)])
    source, target = rows[pairs[:, 0]], columns[pairs[:, 1]]
    return dpot.from_arrays(
        dpot.nodes([SOURCES[at] for at in rows], max=10 + rows),
        dpot.nodes([TARGETS[at] for at in columns], max=5 + columns, utility=1 + 2 * columns),
        edges=pairs,
        cost=0.1 * source * target,
        source_utility=(source + 2 * target) % 5,
        **{"source_range": (0, 4), "target_range": (1, 9), "epsilon": 2} | settings,
    )


@pytest.mark.parametrize("mechanism", ["input", "output"])
def test_public_files_are_the_same_for_any_order(mechanism, tmp_path):
    seen = []
    for seed in range(3):
        run, site = tmp_path / f"run{seed}", tmp_path / f"site{seed}"
        scenario = shuffled(seed, mechanism=mechanism)
        summary = dpot.run(scenario, out=run, engine="inline", seed=1).summary
        dpot.save(scenario, tmp_path / f"scenario{seed}")
        cli("deploy", tmp_path / f"scenario{seed}", "--out", site)
        files = [run / name for name in ("plan.csv", "network.json", "trace.bin")]
        files += [site / "docker-compose.yml", site / "deployment.json"]
        names = json.dumps([summary["epsilon"], summary["privacy"]])
        seen.append([*(path.read_bytes() for path in files), cli("trace", run), names])
    assert seen[0] == seen[1] == seen[2]


def test_python_keeps_the_scenarios_order_until_the_private_folder_is_removed(engine, tmp_path):
    scenario = shuffled(3, mechanism="input", epsilon=40, levels=None)
    edges = scenario.edges
    typed = [
        (scenario.sources.names[source], scenario.targets.names[target])
        for source, target in zip(edges.source, edges.target, strict=True)
    ]
    result, planner = dpot.run(scenario, out=tmp_path, engine=engine), dpot.Planner(scenario)
    for one in (result, dpot.open_run(tmp_path), dpot.run(scenario, engine="inline")):
        assert (one.edges, tuple(one.received())) == (typed, scenario.targets.names)
        assert planner.gain(one.plan) == pytest.approx(1, abs=1e-3)
        assert one.received(one.plan) == one.received()
    assert [*result.trace()][-1].source_proposal == pytest.approx(result.plan, abs=1e-3)
    shutil.rmtree(tmp_path / "private")
    public = dpot.open_run(tmp_path)
    assert list(public.received()) == ["ash", "Birch", "T2", "T10"]
    assert dict(zip(public.edges, public.plan, strict=True)) == dict(
        zip(typed, result.plan, strict=True)
    )


@pytest.mark.parametrize("runs", ["runs", "coordinator/runs"])
def test_a_deployments_run_opens_in_the_order_of_its_scenario(tmp_path, runs):
    site, scenario = tmp_path / "site", shuffled(3, mechanism="input")
    dpot.save(scenario, tmp_path / "scenario")
    cli("deploy", tmp_path / "scenario", "--out", site)
    run = site / runs / "001"
    local = dpot.run(dpot.load(tmp_path / "scenario"), out=run, engine="inline")
    shutil.rmtree(run / "private")  # as a coordinator writes it
    deployed = dpot.open_run(run)
    assert (deployed.edges, deployed.plan.tolist()) == (local.edges, local.plan.tolist())
    assert deployed.edges != deployed.in_public_order().edges
