"""Small scenarios whose values come from records, and a way to see a node's copy from outside."""

import numpy as np

import dpot
from dpot.checking import check

TERMS = {"mechanism": "input", "unit": "person", "epsilon": 1, "target_range": (0, 100)}


def clinics(names=("A", "B"), sources=("S",), *, budget=np.inf, population=None, **settings):
    """With η = 1 and no bound in the way, a target's first proposal is its copy."""
    return dpot.from_arrays(
        dpot.nodes(sources, max=10),
        dpot.nodes(names, max=1e4, budget=budget, population=population),
        **TERMS | {"eta": 1.0, "rounds": 1} | settings,
    )


def counted(records, scenario=None, **settings):
    return dpot.with_records(scenario or clinics(), records, **settings)


def exact(scenario):
    """The targets' values with no noise, and the warnings."""
    checked = check(scenario)
    return checked.prepared.private["target"].reveal().tolist(), checked.warnings


def copies(scenario, **options):
    """What the targets bargained with, as anyone can read it from the first round."""
    rounds = []
    result = dpot.run(scenario, **{"engine": "inline"} | options, on_round=rounds.append)
    return rounds[0].target_proposal, result
