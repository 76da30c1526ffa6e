"""Whole runs through the Python API."""

import json
import struct
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from launching import amounts_in_logs, logged
from networks import assert_feasible, private_network, small_network, unit_values
from simulation import Simulation

import dpot


@pytest.fixture(params=["inline", "simulated", pytest.param("processes", marks=pytest.mark.system)])
def engine(request):
    return request.param


def local_step(values, price, amount, eta, low, high):
    """argmin −values·x + price·x + η/2 ‖x − amount‖², by bisection on the multiplier."""

    def at(multiplier):
        return np.maximum(0, amount + (values - price - multiplier) / eta)

    goal, below, above = np.clip(at(0).sum(), low, high), -1e4, 1e4
    if goal == at(0).sum():
        return at(0)
    for _ in range(70):
        middle = (below + above) / 2
        below, above = (middle, above) if at(middle).sum() > goal else (below, middle)
    return at(above)


def transcription(scenario, eta, rounds, as_sent=None):
    """Proposition 2 of the paper. With `as_sent`, the updates use those numbers (Algorithm 2)."""
    edges = scenario.edges
    amount, price = np.zeros((2, len(edges.source)))
    for round in range(rounds):
        proposals = np.zeros((2, len(amount)))
        for row, table, ends, values, sign in (
            (0, scenario.targets, edges.target, edges.target_utility, 1),
            (1, scenario.sources, edges.source, edges.source_utility - edges.cost, -1),
        ):
            for node, bounds in enumerate(zip(table.minimum, table.maximum, strict=True)):
                own = ends == node
                proposals[row, own] = local_step(
                    values[own], sign * price[own], amount[own], eta, *bounds
                )
        yield proposals
        target, source = proposals if as_sent is None else as_sent[round]
        amount, price = (target + source) / 2, price + eta / 2 * (target - source)


def traced(result, phase="negotiate"):
    return np.array([round[2:] for round in result.trace() if round.phase == phase])


def test_with_eta_given_the_trace_is_the_papers_algorithm_1(engine, tmp_path):
    scenario = small_network(mechanism="none", eta=0.7)
    result = dpot.run(scenario, engine=engine, out=tmp_path)
    expected = np.array(list(transcription(scenario, 0.7, result.rounds)))
    assert result.rounds > 20
    assert traced(result) == pytest.approx(expected, abs=1e-9)


def test_the_noisy_rounds_are_the_papers_algorithm_2(tmp_path):
    scenario = small_network(beta=50.0, eta=0.7, rounds=150)
    sent = traced(dpot.run(scenario, engine="inline", out=tmp_path, seed=0))
    noise = sent - np.array(list(transcription(scenario, 0.7, 150, sent)))
    scale = 4 / (0.7 * 50)
    by_target = np.linalg.norm(noise[:, 0].reshape(150, 2, 3), axis=1)
    by_source = np.linalg.norm(noise[:, 1].reshape(150, 2, 3), axis=2)
    assert by_target.mean() == pytest.approx(2 * scale, rel=0.1)
    assert by_source.mean() == pytest.approx(3 * scale, rel=0.1)


@pytest.mark.parametrize(
    "scenario",
    [
        private_network(1, "log", decades=2).with_settings(rounds=10, beta=20.0, tolerance=0.01),
        private_network(2, single=True).with_settings(mechanism="input", epsilon=2.0),
    ],
)
def test_with_one_seed_both_engines_send_the_same_bits(scenario, tmp_path):
    inline, processes = (
        dpot.run(scenario, engine=engine, seed=5, out=tmp_path / engine)
        for engine in ("inline", "processes")
    )
    assert inline.plan.tolist() == processes.plan.tolist()
    assert (tmp_path / "inline/trace.bin").read_bytes() == (
        tmp_path / "processes/trace.bin"
    ).read_bytes()
    assert amounts_in_logs(inline.folder, inline.epsilon) == amounts_in_logs(
        processes.folder, inline.epsilon
    )
    assert not processes.private
    assert "NOT private" in processes.summary["meaning"]
    assert inline.plan.tolist() != dpot.run(scenario, engine="inline", seed=6).plan.tolist()


@pytest.mark.parametrize(
    ("rounds", "tolerance"), [(3, 0.1), pytest.param(None, None, marks=pytest.mark.system)]
)
def test_the_papers_study_runs_as_34_processes_and_a_coordinator(tmp_path, rounds, tolerance):
    result = dpot.run(dpot.paper(), out=tmp_path, rounds=rounds, tolerance=tolerance)
    noisy = rounds or 200
    assert_feasible(dpot.paper(), result.plan)
    starts = [logged(tmp_path, path.stem, "start") for path in (tmp_path / "logs").iterdir()]
    assert len({start["pid"] for [start] in starts}) == 35
    assert result.private
    assert result.summary["epsilon"] == dict.fromkeys(result.epsilon, noisy)
    spent = [entry["epsilon"] for entry in logged(tmp_path, "T7", "round")]
    assert spent[noisy - 2 : noisy + 2] == [noisy - 1, noisy, noisy, noisy]
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "logs", "network.json", "plan.csv", "private", "summary.json", "trace.bin",
    ]  # fmt: skip


MARKERS = np.array([1.23456789012, 4.98765432109, 2.71828182846, 3.14159265359])


def marked(mechanism):
    """Unbounded in effect and with η = 1, the first unperturbed proposal is the value itself."""
    return dpot.from_arrays(
        dpot.nodes(["s1", "s2"], max=50),
        dpot.nodes(["t"], max=50),
        target_utility=MARKERS[:2, None],
        source_utility=MARKERS[2:, None],
        source_range=(1, 5),
        target_range=(1, 5),
        beta=30.0,
        rounds=10,
        eta=1.0,
    ).with_settings(mechanism=mechanism)


def markers_in(data):
    """As text or as a double in either byte order, give or take the last bits."""
    forms = [
        (repr(marker).encode()[:9], struct.pack("<d", marker)[2:], struct.pack(">d", marker)[:6])
        for marker in MARKERS.tolist()
    ]
    return sum(any(form in data for form in each) for each in forms)


@pytest.mark.parametrize(("mechanism", "found"), [("output", 0), ("none", 4)])
def test_planted_values_reach_no_message_log_or_trace(tmp_path, mechanism, found):
    dpot.run(marked(mechanism), out=tmp_path / "real")
    simulation = Simulation(marked(mechanism), tmp_path)
    simulation.play()
    assert markers_in(b"".join(data for _, _, data in simulation.sent)) == found
    for pattern in ("real/logs/*", "real/trace.bin", "*/journal", "**/*.*"):
        assert markers_in(b"".join(path.read_bytes() for path in tmp_path.glob(pattern))) == found


def test_levels_may_differ_by_node_and_by_round(engine):
    scenario = small_network(beta=[1.0, 2.0, 4.0], rounds=3)
    targets = replace(
        scenario.targets, beta=(0.5, [1, 1, 9], None), epsilon=np.array([np.nan, np.nan, 0.3])
    )
    result = dpot.run(replace(scenario, targets=targets), engine=engine)
    expected = {"north": 7, "south": 7, "ash": 1.5, "birch": 11, "cedar": 0.3}
    assert result.summary["epsilon"] == pytest.approx(expected)


def test_odd_names_and_idle_nodes(engine, tmp_path):
    sources, targets = ["=1+1", "../x", "same"], ["same", "São Paulo/SP", "coordinator", "007"]
    scenario = dpot.from_arrays(
        dpot.nodes(sources, max=3),
        dpot.nodes(targets, min=[1, 2, 0, 0], max=4),
        edges=[(2, 1), (0, 0), (2, 0), (0, 2)],
        cost=[1, 1, 3, -1],
    )
    result = dpot.run(scenario, engine=engine, out=tmp_path / "run")
    assert result.plan == pytest.approx([2, 1, 0, 2], abs=1e-4)
    assert result.edges[:2] == [("same", "São Paulo/SP"), ("=1+1", "same")]
    assert "\n'=1+1,same," in (tmp_path / "run/plan.csv").read_text(encoding="utf-8")
    assert len(list((tmp_path / "run/logs").iterdir())) == 8
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert {"same (source)", "same (target)"} < set(result.epsilon)


@pytest.mark.parametrize(
    ("engine", "mechanism"),
    [
        ("simulated", "none"),
        pytest.param("processes", "none", marks=pytest.mark.system),
        pytest.param("inline", "output", marks=pytest.mark.system),
    ],
)
def test_a_custom_utility_reaches_its_optimum(tmp_path, engine, mechanism):
    (tmp_path / "own.py").write_text(
        "import cvxpy as cp\ndef sated(x, w):\n    return cp.multiply(w, x) - cp.square(x) / 2\n"
    )
    values = np.array([[5.0, 2.0]])
    scenario = dpot.from_arrays(
        dpot.nodes(["s"], max=4),
        dpot.nodes(["a", "b"], max=9),
        target_utility=values,
        target_shape=dpot.CustomUtility(f"{tmp_path}/own.py:sated", gradient_bound=4.0),
        target_range=(1, 5),
        beta=1e4,
        rounds=400,
    ).with_settings(mechanism=mechanism)
    x = cp.Variable(2, nonneg=True)
    best = cp.Problem(cp.Maximize(values[0] @ x - cp.sum_squares(x) / 2), [cp.sum(x) <= 4]).solve()
    plan = dpot.run(scenario, engine=engine, seed=0).plan
    assert dpot.Planner(scenario).utility(plan) == pytest.approx(best, rel=1e-3)


def test_a_run_that_does_not_converge_has_no_plan(engine, tmp_path):
    result = dpot.run(small_network(mechanism="none", rounds=4), engine=engine, out=tmp_path)
    assert (result.status, len(traced(result))) == ("not_converged", 4)
    assert not (tmp_path / "plan.csv").exists()
    with pytest.raises(dpot.RunError, match="did not converge in 4 rounds"):
        _ = result.plan


def test_a_thinned_trace_keeps_the_first_and_last_rounds(engine, tmp_path):
    result = dpot.run(small_network(), engine=engine, out=tmp_path, trace_every=25)
    kept = sorted({*range(1, result.rounds + 1, 25), result.rounds})
    assert [round.round for round in result.trace()] == kept


def test_an_earlier_run_is_replaced_only_when_asked(tmp_path):
    first = dpot.run(small_network(), engine="inline", out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(dpot.InputError, match="earlier run"):
        dpot.run(small_network(), engine="inline", out=tmp_path)
    assert dpot.open_run(tmp_path).plan.tolist() == first.plan.tolist()
    dpot.run(
        small_network(mechanism="none", rounds=2), engine="inline", out=tmp_path, overwrite=True
    )
    assert not (tmp_path / "plan.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_folder_of_a_later_format_is_refused(tmp_path):
    summary = dpot.run(small_network(), engine="inline", out=tmp_path).summary
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format": 2}))
    with pytest.raises(dpot.InputError, match=r"summary\.json: format 2"):
        dpot.open_run(tmp_path)


def test_too_many_processes_are_refused_before_any_starts(tmp_path):
    names = [f"t{n}" for n in range(300_000)]
    scenario = dpot.from_arrays(dpot.nodes(["s"], max=1), dpot.nodes(names, max=1), utility=1.0)
    with pytest.raises(dpot.InputError, match="--engine inline"):
        dpot.run(scenario, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_published_optima(shared_data):
    folders = [
        *shared_data.glob("instances/*"),
        *shared_data.glob("awkward/*"),
        shared_data / "vaccine/states",
    ]
    assert len(folders) > 20
    for folder in folders:
        expected = json.loads((folder / "expected.json").read_text())
        if "objective" in expected:
            scenario = dpot.load(folder)
            plan = dpot.run(scenario, engine="inline", mechanism="none").plan
            assert_feasible(scenario, plan)
            sign = 1 if expected["sense"] == "max" else -1
            assert sign * unit_values(scenario) @ plan == pytest.approx(
                expected["objective"], rel=1e-5
            )
