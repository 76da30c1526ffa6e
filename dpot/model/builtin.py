"""The study of Hughes and Chen's paper: the built-in `paper` scenario."""

from dataclasses import replace

import numpy as np

from dpot.model.arrays import from_arrays, nodes
from dpot.model.scenario import Scenario


def paper(instance: int = 0) -> Scenario:
    """4 sources and 30 targets, all linked, with whole-number private values from 1 to 5.

    The paper does not print its numbers, so `instance` picks a random draw of them.
    """
    # RandomState's stream is frozen, so an instance is the same under every numpy.
    draw = np.random.RandomState(instance).randint
    scenario = from_arrays(
        nodes([f"S{n}" for n in range(1, 5)], max=draw(20, 41, 4)),
        nodes([f"T{n}" for n in range(1, 31)], max=draw(1, 6, 30)),
        source_utility=draw(1, 6, (4, 30)),
        target_utility=draw(1, 6, (4, 30)),
        mechanism="output",
        beta=1.0,
        source_range=(1, 5),
        target_range=(1, 5),
        levels=5,
        rounds=200,
        eta=1.0,
    )
    return replace(scenario, name="paper")
