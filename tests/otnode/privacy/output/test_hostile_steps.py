"""Whatever η and pull a node is given, one value changes the law of its answer by at most β."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from networks import side_of

from otnode.model.errors import InputError, RunError
from otnode.model.side import CustomUtility, Holds, Routes
from otnode.participant import Participant
from otnode.privacy.output import noise
from otnode.privacy.output.solving import require_solvable
from otnode.privacy.private import PrivateValues

OWN = """
import cvxpy as cp
def log(x, w):
    return cp.multiply(w, cp.log1p(x))
def steep(x, w):
    return cp.multiply(1000 * w, x)
def picky(x, w):
    assert w[0] != 3
    return cp.multiply(w, x)
def unbounded(x, w):
    return cp.multiply(w if w[0] != 3 else 1e200 * w, x)
def squared(x, w):
    return cp.multiply(w**2 / 10, x)
"""


@pytest.fixture(autouse=True)
def known_noise(monkeypatch):
    """Of two like nodes, the first sends its solution, and the second adds the noise's scale."""
    monkeypatch.setattr(noise, "unit_noise", lambda words, groups: groups.node % 2 * 1.0)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.py"
    path.write_text(OWN)
    return lambda name: CustomUtility(f"{path}:{name}", gradient_bound=8.0)


def twins(degree, **declared):
    return side_of(2, degree, **{"value_range": (1.0, 9.0), "noisy_rounds": 10**6} | declared)


def answers(side, values, steps):
    """For each step: the solution and the scale, or the words of the refusal."""
    node = Participant(side, PrivateValues(np.tile(values, 2)), 0)
    for round, (pull, eta) in enumerate(steps, start=1):
        try:
            sent = node.propose(round, "negotiate", np.tile(pull, 2), np.tile(eta, 2))
        except RunError as refusal:
            yield str(refusal)
        else:
            assert np.abs(sent).max() < 1e100
            solution, shifted = sent.reshape(2, -1)
            yield solution, (shifted - solution).min()


def losses(side, first, second, steps):
    """The privacy loss of each step that was answered, less what the grid adds to this measure."""
    found = []
    for one, other in zip(*(answers(side, v, steps) for v in (first, second)), strict=True):
        if isinstance(one, str) or isinstance(other, str):
            assert one == other
            continue
        assert one[1] == pytest.approx(other[1], rel=2e-3)
        found.append(np.linalg.norm((one[0] - other[0]) / one[1]) / 1.001 - len(first) ** 0.5 / 2e3)
    return found


def hostile_step(rng, degree):
    """Sizes from the ordinary to the largest that the wire takes, with near ties."""
    spread = rng.choice([0, 1, 7, 9, 20, 60])
    eta = 10 ** (rng.uniform(-3, 3) + spread * rng.integers(0, 2, degree) * rng.uniform(0.8, 1))
    if rng.random() < 0.05:
        eta *= 10.0 ** rng.choice([-300, -95, -70, 30])
    sizes = 10 ** rng.uniform(0, rng.choice([1, 8, 11, 18, 30, 200]), degree)
    pull = sizes * rng.choice([-1, -1, -1, 1], degree)
    if (kind := rng.random()) < 0.25:
        pull = pull[0] + rng.normal(0, 4, degree)
    elif kind < 0.5:  # the soft edges are so far behind that their amounts are a few last bits
        pull = np.where(eta > eta.min(), 0, -eta.min() * 10 ** rng.uniform(15, 20))
    elif kind < 0.75:
        # The stiff edges are best, and a soft one must fill the minimum. Their gains differ by a
        # number whose last bit the value decides.
        half_bit = 2.0 ** rng.integers(3, 36)
        far = half_bit * 2.0**53 * rng.uniform(1, 2, degree)
        pull = np.where(eta > eta.min(), half_bit - rng.uniform(1, 9), -far)
    return pull, eta


def hostile_node(rng, limits, holds, **terms):
    degree = int(rng.choice([2, 2, 3, 5, 40]))
    low = rng.choice([0, 50, 50, 1e6])
    side = twins(
        degree, holds=holds, low=low, high=low + rng.choice([0, 250, 1e7, np.inf]), **terms
    )
    if "routes" in limits:
        least = rng.choice([0, 0, low / degree / 2], degree)
        most = least + rng.choice([0, low / 2 + 1, np.inf], degree)
        side = replace(side, routes=Routes(np.tile(least, 2), np.tile(most, 2)))
    if "fairness" in limits:
        terms = replace(side.terms, fairness=10 ** rng.uniform(-1, 4))
        side = replace(side, terms=terms, weight=np.full(2, 10 ** rng.uniform(-3, 6)))
    first = rng.choice([1.0, 3.0, 9.0], degree if holds == Holds.EDGE else 1) * np.ones(degree)
    changed = (np.arange(degree) == rng.integers(degree)) | (holds == Holds.NODE)
    return side, first, np.where(changed, np.where(first < 9, 9.0, 1.0), first)


def search(nodes, steps, **terms):
    rng, found = np.random.default_rng(0), []
    kinds = itertools.product(["", "", "routes", "fairness routes"], [Holds.EDGE, Holds.NODE])
    for limits, holds in itertools.islice(itertools.cycle(kinds), nodes):
        side, first, second = hostile_node(rng, limits, holds, **terms)
        found += losses(side, first, second, [hostile_step(rng, len(first)) for _ in range(steps)])
    assert len(found) > nodes * steps / 5
    return max(found)


@pytest.mark.parametrize("holds", [Holds.EDGE, Holds.NODE])
@pytest.mark.parametrize("stiff", [1e60, 1e10])
def test_a_stiff_edge_does_not_make_rounding_tell_the_value(holds, stiff):
    side = twins(2, holds=holds, low=50, high=300, level=(0.1,))
    step = np.array([134217724, -2.2852014702939055e24]), np.array([stiff, 1.3916190005281612])
    second = np.array([5.0, 5.0 if holds == Holds.NODE else 3.0])
    assert max(losses(side, np.full(2, 3.0), second, [step]), default=0) <= 0.1


@pytest.mark.parametrize("utility", ["linear", "log"])
@pytest.mark.parametrize(
    ("local_solver", "nodes"),
    [("numpy", 8), ("cvxpy", 2), pytest.param("numpy", 120, marks=pytest.mark.system)],
)
def test_no_step_moves_an_exact_utility_too_far(utility, local_solver, nodes):
    assert search(nodes, 24, utility=utility, local_solver=local_solver) <= 1


@pytest.mark.parametrize("name", ["log", "steep", "picky", "unbounded"])
@pytest.mark.system
def test_no_step_moves_a_custom_utility_too_far(own, name):
    assert search(12, 10, utility=own(name)) <= 1


@pytest.mark.parametrize(("name", "least"), [("log", 0), ("steep", 0.4)])
def test_neither_cvxpys_error_nor_a_false_bound_moves_a_custom_utility_too_far(own, name, least):
    rng, side = np.random.default_rng(0), twins(3, high=1e7, utility=own(name))
    steps = [(rng.normal(0, 5, 3), 10 ** rng.uniform(-1, 2, 3)) for _ in range(4)]
    assert least < max(losses(side, np.ones(3), np.array([9.0, 1, 1]), steps)) <= 1


@pytest.mark.parametrize("name", ["picky", "unbounded"])
def test_a_custom_utility_that_fails_on_the_true_values_answers_as_for_the_middle(own, name):
    step = np.zeros(2), np.ones(2)
    [(solution, _)] = answers(twins(2, utility=own(name)), np.full(2, 3.0), [step])
    assert solution == pytest.approx([5, 5], abs=0.01)


def test_the_owner_can_learn_beforehand_that_it_would_fail(own):
    side = twins(2, utility=own("picky"))
    require_solvable(side, PrivateValues(np.full(4, 2.0)))
    with pytest.raises(InputError, match="picky raised AssertionError"):
        require_solvable(side, PrivateValues(np.full(4, 3.0)))


@pytest.mark.parametrize("value", [1.0, 9.0])
def test_the_ball_spares_true_solutions_at_both_ends_of_the_range(own, value):
    step = np.zeros(3), np.ones(3)
    side = twins(3, utility=own("squared"), level=(100.0,))
    [(solution, _)] = answers(side, np.full(3, value), [step])
    assert solution == pytest.approx(value**2 / 10, abs=1e-3)


@pytest.mark.parametrize("utility", ["linear", "log"])
def test_hostile_steps_cannot_stop_a_node_from_settling(utility):
    rng = np.random.default_rng(1)
    for limits in ("", "routes", "fairness routes"):
        side, values, _ = hostile_node(rng, limits, Holds.EDGE, utility=utility, noisy_rounds=30)
        node, ones = (
            Participant(side, PrivateValues(np.tile(values, 2)), 0),
            np.ones(len(values) * 2),
        )
        for round in range(1, 31):
            try:
                node.propose(round, "negotiate", *np.tile(hostile_step(rng, len(values)), 2))
            except RunError:
                continue
        assert np.isfinite(node.propose(31, "settle", ones, ones)).all()


def test_an_honest_step_with_a_prohibitive_cost_or_far_apart_etas_gets_hardly_more_noise():
    side, values = twins(2, low=50, high=2e7), np.full(2, 3.0)
    steps = [([1.0, -1e15], [1.0, 1.0]), ([-3e8, 2.0], [1.0, 1e-7])]
    (first, scale), (second, wide) = answers(side, values, steps)
    assert (*first, scale) == pytest.approx([50, 0, 8], rel=1e-3)
    assert (*second, wide) == pytest.approx([0, 2e7, 8e7], rel=2e-3)
