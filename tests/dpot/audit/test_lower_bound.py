"""The real mechanisms stay under their claims, and the same check catches planted faults."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

import dpot
from dpot.audit import lower_bound
from dpot.audit.lower_bound import CONFIDENCE, log_ratio_at_least, measure, strictest_nodes
from dpot.checking.preparation import prepare
from otnode.model.side import Holds
from otnode.privacy import randomiser
from otnode.privacy.output import calibration, noise

OUTPUT = {"mechanism": "output", "beta": 1.0, "rounds": 10}
INPUT = {"mechanism": "input", "epsilon": 1.0}


@pytest.fixture(autouse=True)
def fewer_trials(monkeypatch):
    monkeypatch.setattr(lower_bound, "_MOST_TRIALS", 12_000)


def measured(values, **settings):
    """The bound for a target with three edges, whose values lie between 1 and 5."""
    per_node = values == "per node"
    scenario = dpot.from_arrays(
        dpot.nodes(["a", "b", "c"], max=1),
        dpot.nodes(["t"], max=2, utility=3 if per_node else np.nan),
        target_utility=np.nan if per_node else 3,
        target_range=(1, 5),
        **settings,
    )
    found = measure(prepare(scenario).network.targets, 0, seed=1)
    assert (found.values, found.edges) == (values, 3)
    return found


@pytest.mark.parametrize("values", ["per edge", "per node"])
@pytest.mark.parametrize(
    "settings",
    [
        OUTPUT,
        OUTPUT | {"target_shape": "log"},
        OUTPUT | {"target_shape": dpot.CustomUtility("never.py:loaded", gradient_bound=2.0)},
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
