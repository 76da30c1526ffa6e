import re
from dataclasses import replace

import numpy as np
import pytest
from scenario_files import problems, write

from dpot.checking import check
from dpot.model import limits
from dpot.model.arrays import from_arrays, nodes
from dpot.model.settings import Settings
from dpot.reading import load
from otnode.model.side import CustomUtility

NAN, INF = np.nan, np.inf
PRIVATE = {"utility": [1, 5]}
RANGE = {"target_range": (1, 5)}
LEVEL = {"epsilon": 2, **RANGE}


def build(targets=(), edges=(), **settings):
    scenario = from_arrays(
        nodes(["s"], max=9),
        nodes(**{"names": ["a", "b"], **dict(targets)}),
        **{"cost": 1, **dict(edges)},
    )
    return replace(scenario, settings=Settings(**settings))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (build({"names": ["a", " "]}), "targets[1]: the name is empty"),
        (build({"names": ["a", "a"]}), "targets[1]: the name 'a' is already used (targets[0])"),
        (build({"names": ["a", "\ud800"]}), "targets[1]: the name is not valid Unicode"),
        (build({"names": ["s", "s (source)"]}), "targets[1]: this name is needed"),
        (build({"min": [0, -1]}), "targets[1]: 'b': min is negative"),
        (build({"max": [NAN, 1]}), "targets[0]: 'a': max is not a number"),
        (build({"min": [0, 3], "max": 2}), "targets[1]: 'b': min 3 is above max 2"),
        (build({"min": [0, INF]}), "min must be below 1e+20"),
        (build({"max": [1e-40, 1e-200]}), "max is below 1e-50: count amounts in a smaller unit"),
        (build(edges={"min": [0, -1]}), "edges[1]: 's' to 'b': min is negative"),
        (build(edges={"max": [NAN, 1]}), "edges[0]: 's' to 'a': max is not a number"),
        (build(edges={"min": [0, 3], "max": 2}), "'s' to 'b': min 3 is above max 2"),
        (build(edges={"max": [1, 1.5]}, whole_units=True), "'s' to 'b': whole_units needs max"),
        (build({"weight": [NAN, 0]}, fairness=1), "targets[1]: 'b': weight must be above 0"),
        (build({"weight": [INF, 1]}, fairness=1), "targets[0]: 'a': weight must lie between"),
        (build(edges={"min": 5}), "sources[0]: infeasible: source s can send at most 9, but"),
        (build({"max": [1, 1.5]}, whole_units=True), "'b': whole_units needs max"),
        (build(edges={"cost": [1, 1e51]}), "edges[1]: 's' to 'b': cost must be finite"),
        (build(edges={"utility": [NAN, 1]}), "edges[0]: 's' to 'a': utility is not a number"),
        (build(edges={"edges": [(0, 1), (0, 0), (0, 1)]}), "edges[2]: the edge 's' to 'b' is"),
        (build({"names": []}), "there are no edges"),
        (build({"utility": [1, INF]}), "'b': utility must be finite"),
        (build({"utility": [1, 6]}, mechanism="none", **RANGE), "'b': utility lies outside"),
        (build({"utility": [1, 2]}, levels=3, **LEVEL), "'b': utility is not one of the 3 levels"),
        (build({"utility": [1, -1]}, target_shape="log"), "'b': utility must not be negative"),
        (build(target_shape="log", target_range=(-1, 1)), "must not go below 0"),
        (build(edges={"source_utility": [2, NAN]}, source_range=(1, 5)), "A blank counts as 0"),
        (build(PRIVATE, {"target_utility": [1, NAN]}), "'a': it has its own utility, and also"),
        (build(PRIVATE, beta=1), "output needs target_range"),
        (build(PRIVATE, beta=1, **LEVEL), "not both"),
        (build(PRIVATE, mechanism="input", **RANGE), "input needs an epsilon"),
        (build(PRIVATE, mechanism="input", beta=1, **RANGE), "cannot use a beta"),
        (build(PRIVATE | {"beta": [1, None]}, mechanism="input", **LEVEL), "'a': input has no"),
        (build(PRIVATE | {"beta": [1, None]}, mechanism="output", **RANGE), "of target 'b'"),
        (build(PRIVATE | {"beta": [1, None], "epsilon": 1}, **LEVEL), "'a': give beta or epsilon"),
        (build(PRIVATE | {"epsilon": [1, 0]}, **LEVEL), "targets[1]: epsilon must be above 0"),
        (build(PRIVATE | {"budget": [2, -1]}, **LEVEL), "'b': budget must be"),
        (build(PRIVATE, beta=[1, 2], rounds=3, **RANGE), "each of the 3 rounds"),
        (build(PRIVATE | {"beta": [[1, 2], [1]]}, **LEVEL), "'b': beta is a list"),
        (build(PRIVATE | {"epsilon": [1, NAN]}, **RANGE), "'a': it has a beta, epsilon or budget"),
        (build(PRIVATE | {"budget": [INF, 1]}, **RANGE), "'b': it has a beta, epsilon or budget"),
        (build(PRIVATE, target_shape=CustomUtility("m:f"), **LEVEL), "needs a gradient_bound"),
        (build(PRIVATE | {"budget": [INF, 199]}, beta=1, **RANGE), "total epsilon of 200, and"),
        (build(PRIVATE | {"budget": [2, 1.9]}, mechanism="input", **LEVEL), "'b': this run would"),
        (build(levels=3), "levels needs a target_range"),
        (build({"min": 5}), "targets[0]: infeasible"),
    ],
)
def test_each_problem_is_reported_once(scenario, cause):
    (found,) = problems(check, scenario)
    assert cause in found


JUNK = [0, -1, NAN, INF, 10**400, "1", True, (), {"a": 1}, [[1], 2], (2, 1, 0), np.zeros((2, 2))]
SOUND = {
    **dict.fromkeys(["whole_units", "packs"], True),
    **dict.fromkeys(["fairness", "memory", "explore"], 0),
    **dict.fromkeys(["title", "amount_unit", "period"], "1"),
}


@pytest.mark.parametrize("name", Settings.__dataclass_fields__)
def test_junk_in_any_setting_is_refused(name):
    for junk in JUNK:
        if junk is not SOUND.get(name):
            found = problems(check, build(PRIVATE, **LEVEL | {name: junk}))
            assert re.sub(r"_shape|records?_|amount_", "", name) in found[0]


@pytest.mark.parametrize(
    "scenario",
    [
        build({"names": ["s", "b"]}),
        build(PRIVATE | {"budget": 0.3}, beta=0.1, rounds=3, **RANGE),
        build(PRIVATE | {"budget": 1, "epsilon": 7}, mechanism="none"),
        build(PRIVATE | {"epsilon": 1}, mechanism="input", **RANGE),
        build(PRIVATE, beta=np.array([1, 2], dtype=np.float32), target_range=np.array([1, 5])),
        build({"utility": [0.333, 1]}, epsilon=1, target_range=(0, 1), levels=4),
    ],
)
def test_what_is_sound_passes_without_a_warning(scenario):
    assert check(scenario).warnings == []


@pytest.mark.parametrize(
    ("scenario", "warning"),
    [
        (build(PRIVATE), "private columns but no privacy settings"),
        (build(**LEVEL), "no private column"),
        (build(PRIVATE, mechanism="none", **LEVEL), "epsilon has no effect"),
        (build(edges={"cost": 0}), "any plan within the bounds"),
        (build(edges={"edges": [(0, 0)]}), "no edge reaches target 'b'"),
        (replace(build(), notes=("from reading",)), "from reading"),
    ],
)
def test_warnings(scenario, warning):
    (found,) = check(scenario).warnings
    assert warning in found


def test_a_level_from_a_flag_is_not_swallowed_by_a_file_that_says_none(tmp_path):
    scenario = load(write(tmp_path, toml='[privacy]\nmechanism = "none"\ntarget_range = [0, 3]'))
    (found,) = problems(check, scenario.with_settings(epsilon=1))
    assert found.startswith('scenario.toml, line 2: mechanism is "none"')
    assert check(scenario.with_settings(epsilon=1, mechanism="input")).warnings == []


def test_a_flag_can_mend_a_setting(tmp_path):
    scenario = load(write(tmp_path, toml="[privacy]\nepsilon = 0\ntarget_range = [0, 3]"))
    assert "line 2: epsilon must be above 0: zero is not the way" in problems(check, scenario)[0]
    assert check(scenario.with_settings(epsilon=2)).prepared.network.targets.epsilon(0) == 2


def test_messages_do_not_depend_on_what_a_private_value_is():
    def messages(value):
        values = {"source_utility": [value, 1]}
        return problems(check, build({"utility": value}, values, source_range=(1, 5), **LEVEL))

    assert messages(98765.4) == messages(-0.25)


def test_a_shortfall_shows_beside_a_bad_setting():
    eta, shortfall = problems(check, build({"min": 5}, eta=0))
    assert eta.startswith("eta must be")
    assert shortfall.endswith("a shortfall of 1")


def test_a_huge_max_means_no_limit():
    maximum = check(build({"max": [1e20, 9e19]})).prepared.network.targets.maximum
    assert maximum.tolist() == [INF, 9e19]


@pytest.mark.parametrize("limit", ["NODES", "EDGES"])
def test_a_network_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    assert problems(check, build())[0].endswith(f"{limit.lower()}, and the limit is 1")
