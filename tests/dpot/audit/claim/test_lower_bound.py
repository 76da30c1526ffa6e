"""The real mechanisms stay under their claims, and the same check catches planted faults."""

import math
from dataclasses import replace

import numpy as np
import pytest
from persons import clinics, counted
from scipy.stats import binomtest

import dpot
from dpot.audit.claim import lower_bound, rehearsal
from dpot.audit.claim.lower_bound import CONFIDENCE, log_ratio_at_least, measure, strictest_nodes
from dpot.checking.preparation import prepare
from dpot.reading.records.persons import Persons
from otnode.memory import spending
from otnode.memory.ledger import Ledger
from otnode.memory.spending import Spending
from otnode.memory.store import Store
from otnode.model.side import Holds
from otnode.privacy import randomiser
from otnode.privacy.output import calibration, noise
from otnode.privacy.person import laplace

OUTPUT = {"mechanism": "output", "beta": 1.0, "rounds": 10}
INPUT = {"mechanism": "input", "epsilon": 1.0}


@pytest.fixture(autouse=True)
def fewer_trials(monkeypatch):
    monkeypatch.setattr(lower_bound, "_MOST_TRIALS", 12_000)
    monkeypatch.setattr(lower_bound, "_MOST_SAMPLES", 1_500)
    monkeypatch.setattr(lower_bound, "_NODE_TRIALS", 2)
    monkeypatch.setattr(rehearsal, "_REPEATS", 2)


def measured(values, seed=1, **settings):
    """The bound for a target with three edges, whose values lie between 1 and 5."""
    per_node = values == "per node"
    scenario = dpot.from_arrays(
        dpot.nodes(["a", "b", "c"], max=1),
        dpot.nodes(["t"], max=2, utility=3 if per_node else np.nan),
        target_utility=np.nan if per_node else 3,
        target_range=(1, 5),
        **settings,
    )
    found = measure(prepare(scenario).network.targets, 0, seed)
    assert (found.values, found.edges) == (values, 3)
    return found


@pytest.mark.parametrize("values", ["per edge", "per node"])
@pytest.mark.parametrize(
    "settings",
    [
        OUTPUT,
        OUTPUT | {"target_shape": "log"},
        OUTPUT | {"target_shape": dpot.CustomUtility("never.py:loaded", gradient_bound=2.0)},
        OUTPUT | {"fairness": 0.5, "min": 0.1, "max": 0.9},
        INPUT,
        INPUT | {"levels": 5, "target_shape": "log"},
    ],
)
def test_the_bound_is_under_the_claim_and_not_far_under(values, settings):
    found = measured(values, **settings)
    assert found.claim == 1
    assert 0.5 < found.bound <= 1
    assert not found.refutes


@pytest.mark.parametrize("values", ["per edge", "per node"])
def test_too_little_noise_is_caught(monkeypatch, values):
    real = noise.unit_noise
    monkeypatch.setattr(noise, "unit_noise", lambda *arguments: real(*arguments) / 2)
    assert measured(values, **OUTPUT).refutes


@pytest.mark.parametrize("shape", ["linear", "log"])
def test_the_papers_misprinted_xi_is_caught(monkeypatch, shape):
    def inverted(self, eta):  # 1/ξ = η/(ρβ)
        return self._groups.smallest(eta) / self._sensitivity

    monkeypatch.setattr(calibration.Calibration, "reach", inverted)
    assert measured("per edge", **OUTPUT, target_shape=shape).refutes


def test_a_missing_root_of_the_degree_is_caught(monkeypatch):
    real = calibration.sensitivity

    def as_if_per_edge(side):
        return real(replace(side, holds=np.full(len(side.names), Holds.EDGE)))

    monkeypatch.setattr(calibration, "sensitivity", as_if_per_edge)
    assert measured("per node", **OUTPUT).refutes
    assert not measured("per edge", **OUTPUT).refutes


def test_noise_sized_for_the_largest_eta_is_caught(monkeypatch):
    def careless(self, eta):
        return self._sensitivity / self._groups.largest(eta)

    monkeypatch.setattr(calibration.Calibration, "reach", careless)
    assert measured("per edge", **OUTPUT).refutes


@pytest.mark.parametrize("values", ["per edge", "per node"])
def test_a_randomiser_that_is_too_truthful_is_caught(monkeypatch, values):
    real = randomiser.randomiser_for
    monkeypatch.setattr(
        "otnode.privacy.input.randomiser_for", lambda e, levels: real(1.2 * e, levels)
    )
    assert measured(values, **INPUT).refutes


def test_a_claim_past_what_the_trials_can_show_is_marked():
    found = measured("per edge", mechanism="output", beta=1000.0)
    # With no mistake in n trials, the rate of mistakes is below about ln(2/α)/n.
    most = math.log(found.trials / math.log(2 / (1 - CONFIDENCE)))
    assert found.ceiling == pytest.approx(most, abs=1e-3)
    assert found.ceiling - 0.1 < found.bound <= found.ceiling


@pytest.mark.parametrize(("often", "seldom"), [(700, 300), (1000, 0), (5, 1), (999, 1000)])
def test_the_limit_is_clopper_and_pearsons(often, seldom):
    low = binomtest(often, 1000).proportion_ci(CONFIDENCE, "exact").low
    high = binomtest(seldom, 1000).proportion_ci(CONFIDENCE, "exact").high
    assert log_ratio_at_least(often, seldom, 1000) == pytest.approx(math.log(low / high), rel=1e-6)


def test_the_boldest_claim_of_each_kind_is_the_one_tested():
    nan = np.nan
    scenario = dpot.from_arrays(
        dpot.nodes(["s"], max=1),
        dpot.nodes(list("abcde"), utility=[2, 2, nan, nan, nan], epsilon=[3, 2, 1, 4, 0.1]),
        target_utility=[nan, nan, 2, 2, nan],
        mechanism="input",
        target_range=(1, 5),
    )
    assert strictest_nodes(prepare(scenario).network.targets) == [2, 1]


def test_a_store_that_hands_out_the_true_values_is_caught_twice(monkeypatch):
    real = Store.commit

    def leaky(self, private):
        real(self, private)
        return private.reveal()

    monkeypatch.setattr(lower_bound, "_NODE_TRIALS", 60)
    monkeypatch.setattr(Store, "commit", leaky)
    found = measured("per edge", **INPUT)
    assert found.bound <= 1 < found.node_bound
    assert found.faults == ("a whole node does not send what its mechanism does",)


def test_a_node_that_draws_no_real_noise_is_caught(monkeypatch):
    """The fault is in the store, and only where there is no seed."""
    real = spending.entropy_for
    monkeypatch.setattr(lower_bound, "_NODE_TRIALS", 60)
    monkeypatch.setattr(
        spending, "entropy_for", lambda side, seed: real(side, 0 if seed is None else seed)
    )
    assert measured("per node", seed=None, **INPUT).refutes


@pytest.mark.parametrize(
    ("settings", "owner", "name", "fault", "words"),
    [
        (OUTPUT, Ledger, "charge", lambda *_: None, "before its ledger was charged"),
        (OUTPUT, Store, "append", lambda *_: None, "restarted node"),
        (
            OUTPUT,
            Spending,
            "_due",
            lambda self, run: 0.0 if self.ledger.charges else 10.0,
            "second run",
        ),
    ],
)
def test_a_broken_memory_is_caught(monkeypatch, settings, owner, name, fault, words):
    monkeypatch.setattr(owner, name, fault)
    assert any(words in text for text in measured("per edge", **settings).faults)


PERSONS = {
    "count": {},
    "sum": {"statistic": "sum", "clamp": (-3, 2), "rows_per_person": 2},
    "mean": {"statistic": "mean", "clamp": (1, 5), "nodes_per_person": 2, "epsilon": 2},
}


def for_a_person(kind):
    if kind == "declared":
        scenario = clinics(sensitivity=0.5)
        scenario = replace(scenario, targets=replace(scenario.targets, utility=np.ones(2)))
    else:
        scenario = counted({"target": [], "person": [], "value": []}, **PERSONS[kind])
    return measure(prepare(scenario).network.targets, 0, seed=1)


@pytest.mark.parametrize("kind", [*PERSONS, "declared"])
def test_a_persons_claim_stands_and_half_the_noise_is_caught(monkeypatch, kind):
    found, real = for_a_person(kind), laplace.sample
    assert 0.5 < found.bound <= found.claim == 1 and not found.refutes
    monkeypatch.setattr(laplace, "sample", lambda scale, bits: real(scale / 2, bits))
    assert for_a_person(kind).refutes


@pytest.mark.parametrize("kind", ["sum", "mean"])
def test_no_clamp_is_caught(monkeypatch, kind):
    def unclamped(statistic, value):
        return round(value / 5 * 2**20)

    monkeypatch.setattr("dpot.reading.records.counting.row_tally", unclamped)
    assert for_a_person(kind).refutes


def test_a_persons_extra_rows_are_caught(monkeypatch):
    real = Persons.kept
    monkeypatch.setattr(Persons, "kept", lambda self, most: real(self, most + 1))
    assert for_a_person("count").refutes
