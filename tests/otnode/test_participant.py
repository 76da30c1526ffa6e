"""The `output` mechanism: its law, and the traps that would break its guarantee."""

import multiprocessing

import numpy as np
import pytest
from networks import side_of
from scipy import stats

from otnode.model.errors import InputError, RunError
from otnode.model.side import CustomUtility, Holds
from otnode.participant import Participant
from otnode.privacy.private import PrivateValues

SURE = 1e-4


def participant(side, value=3.0, seed=0):
    return Participant(side, PrivateValues(np.full(side.groups.edges, value)), seed)


def noise(side, eta=1.0, seed=0, rounds=1):
    """With no bounds and no pull, the solution is value / η."""
    eta = np.resize(np.asarray(eta, float), side.groups.edges)
    node = participant(side, seed=seed)
    sent = [node.propose(k + 1, "negotiate", 0 * eta, eta) for k in range(rounds)]
    return (np.array(sent) - 3 / eta).reshape(rounds, len(side.names), -1)


def follows_gamma(draws, scale, significance=SURE):
    law = stats.gamma(draws.shape[-1], scale=scale)
    return stats.kstest(np.linalg.norm(draws, axis=-1).ravel(), law.cdf).pvalue > significance


@pytest.mark.parametrize("degree", [1, 2, 4, 30])
def test_noise_is_a_uniform_direction_times_a_gamma_length(degree):
    [draws] = noise(side_of(5000, degree, level=(0.5,)), eta=2.0)
    assert follows_gamma(draws, 4 / (2.0 * 0.5))
    assert not follows_gamma(draws, 0.9 * 4 / (2.0 * 0.5))
    if degree == 1:
        assert stats.kstest(draws[:, 0], stats.laplace(scale=4).cdf).pvalue > SURE
        return
    length = np.linalg.norm(draws, axis=1)
    # Along any axis, a uniform point of the sphere has a known beta law.
    for axis in (np.eye(degree)[0], np.ones(degree) / degree**0.5):
        cosine = draws @ axis / length
        law = stats.beta((degree - 1) / 2, (degree - 1) / 2)
        assert stats.kstest((cosine + 1) / 2, law.cdf).pvalue > SURE
        assert abs(stats.spearmanr(cosine, length).statistic) < 0.06


def test_the_secure_source_gives_the_same_law_afresh_in_each_round():
    draws = noise(side_of(1, 4, noisy_rounds=3000), seed=None, rounds=3000)
    assert follows_gamma(draws, 4, significance=1e-9)
    assert len(np.unique(draws[:, 0], axis=0)) == 3000


def _draw(_=None):
    return noise(side_of(1, 8), seed=None).tobytes()


def test_forked_nodes_draw_independently():
    _draw()
    with multiprocessing.get_context("fork").Pool(3, maxtasksperchild=1) as pool:
        assert len(set(pool.map(_draw, range(6), chunksize=1))) == 6


def test_one_value_for_all_edges_needs_root_degree_times_the_noise():
    assert follows_gamma(noise(side_of(3000, 9, holds=Holds.NODE)), 4 * 3)


def test_noise_is_calibrated_to_the_smallest_eta():
    assert follows_gamma(noise(side_of(3000, 3), eta=[100, 0.5, 7]), 4 / 0.5)


def test_beta_may_differ_by_round():
    side = side_of(2000, 2, level=(1.0, 8.0, 0.25), noisy_rounds=3)
    for draws, beta in zip(noise(side, rounds=3), side.level[0], strict=True):
        assert follows_gamma(draws, 4 / beta)
    assert side.epsilon(0) == 9.25


def test_what_is_sent_lies_on_a_grid_that_no_value_affects():
    pull, eta = np.full(2, -5.1), np.ones(2)
    for value in (1.0, np.pi, 5.0):
        node = participant(side_of(1, 2, noisy_rounds=10_000), value)
        sent = np.array([node.propose(k + 1, "negotiate", pull, eta) for k in range(10_000)]) * 2**9
        assert (sent == np.rint(sent)).all()
        assert (sent == 0).any()
        assert not np.signbit(sent[sent == 0]).any()


@pytest.mark.parametrize(
    ("pull", "eta", "low"),
    [
        (1e18, 1.0, 0),
        (-1e18, 1.0, 1),
        (1e18, 1e18, 0),
        (0.0, 1e18, 1),
        (np.inf, 1.0, 0),
        ([0.0, np.nan], 1.0, 0),
        ([np.nan, 0.0], 1.0, 0),
    ],
)
@pytest.mark.parametrize("value", [1.0, 5.0])
def test_a_node_stops_before_its_noise_rounds_away(pull, eta, low, value):
    node = participant(side_of(1, 2, low=low), value)
    with pytest.raises(RunError, match="lost to rounding"):
        node.propose(1, "negotiate", np.full(2, pull), np.full(2, eta))


def test_nobody_can_ask_for_a_round_more_or_again():
    ones = np.ones(2)
    for call in ((3, "negotiate"), (2, "negotiate"), (1, "negotiate"), (4, "negotiate")):
        node = participant(side_of(1, 2, noisy_rounds=2))
        node.propose(1, "negotiate", ones, ones)
        node.propose(2, "negotiate", ones, ones)
        with pytest.raises(RunError, match="own settings"):
            node.propose(*call, ones, ones)


def test_nobody_can_skip_the_noise_by_calling_for_settling_early():
    with pytest.raises(RunError, match="own settings"):
        participant(side_of(1, 2)).propose(1, "settle", np.ones(2), np.ones(2))


@pytest.mark.parametrize("utility", ["linear", "log"])
def test_settling_depends_on_what_was_sent_and_not_on_the_values(utility):
    rng, eta = np.random.default_rng(0), np.ones(3)
    side = side_of(1, 3, noisy_rounds=30, high=9, utility=utility)
    low, high = participant(side, 1.0), participant(side, 5.0)
    for round in range(1, 31):
        pull = rng.normal(size=3)
        high.recall(round, "negotiate", pull, eta, low.propose(round, "negotiate", pull, eta))
    for round in range(31, 40):
        pull = rng.normal(size=3)
        assert np.array_equal(*(node.propose(round, "settle", pull, eta) for node in (low, high)))


def test_a_node_with_no_private_value_adds_no_noise_and_uses_no_value():
    node = participant(side_of(1, 2, holds=Holds.NOTHING, level=()), 4.0)
    assert node.propose(1, "negotiate", np.array([0.1, 0.3]), np.ones(2)) == pytest.approx(
        [0.1, 0.3], rel=1e-15
    )


@pytest.mark.parametrize("value", [0.987654, 5.123456, np.nan])
def test_a_value_outside_the_range_is_refused_without_being_quoted(value):
    with pytest.raises(InputError, match="declared range") as refusal:
        participant(side_of(1, 2), value)
    assert str(value)[:5] not in str(refusal.value)


@pytest.mark.parametrize(
    "terms", [{"level": ()}, {"level": (0.0,)}, {"level": (np.inf,)}, {"value_range": None}]
)
def test_settings_that_give_no_guarantee_are_refused(terms):
    with pytest.raises(InputError):
        participant(side_of(1, 2, **terms))


def test_output_refuses_a_custom_utility_with_no_declared_bound():
    with pytest.raises(InputError, match="gradient_bound"):
        participant(side_of(1, 2, utility=CustomUtility("cvxpy:multiply")))


def test_private_values_do_not_print():
    assert "123" not in f"{PrivateValues(np.array([123.0]))} {[PrivateValues(np.array([123.0]))]}"
