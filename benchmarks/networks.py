"""The made-up sparse networks of the scaling benchmarks."""

import numpy as np

import dpot


def sparse(targets: int, sources: int, degree: int, *, demands: bool = False) -> dpot.Scenario:
    """As in the paper's study, targets take 1 to 5 units that are worth 2 to 10 each, and supply
    is 80% of what they would take. With `demands` they must all be served, at a cost of 2 to 10,
    from 110% of what they need."""
    rng = np.random.default_rng(0)
    source = np.concatenate([rng.choice(sources, degree, replace=False) for _ in range(targets)])
    most, supply = rng.integers(1, 6, targets), rng.uniform(0.5, 1.5, sources)
    supply = np.rint(supply / supply.sum() * most.sum() * (1.1 if demands else 0.8))
    return dpot.from_arrays(
        dpot.nodes([f"s{n}" for n in range(sources)], max=supply),
        dpot.nodes([f"t{n}" for n in range(targets)], min=most * demands, max=most),
        edges=np.column_stack([source, np.arange(targets).repeat(degree)]),
        utility=rng.uniform(2, 10, len(source)) * (-1 if demands else 1),
    )
