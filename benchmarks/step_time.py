"""Whether the time of a noisy round tells a node's values apart."""

import time
from collections.abc import Iterator

import numpy as np

from otnode.model.side import Holds, Side, Terms
from otnode.participant import Participant
from otnode.privacy.private import PrivateValues

ROUNDS = 400


def medians(utility: str, degree: int) -> Iterator[float]:
    """Processor microseconds for the lowest, the highest and mixed values, given the same steps.
    The steps are such that only the highest values reach the node's maximum."""
    side = Side(
        role="target",
        terms=Terms("output", ROUNDS, utility, (1.0, 5.0)),
        names=("node",),
        degree=np.array([degree]),
        minimum=np.zeros(1),
        maximum=np.array([degree / 2]),
        holds=np.array([Holds.EDGE]),
        level=((1.0,),),
        budget=np.full(1, np.inf),
        public=np.zeros(degree),
    )
    rng, eta = np.random.default_rng(0), np.ones(degree)
    values = np.full(degree, 1.0), np.full(degree, 5.0), rng.uniform(1, 5, degree)
    nodes = [Participant(side, PrivateValues(some), None) for some in values]
    times = np.zeros((ROUNDS, len(nodes)))
    for round in range(ROUNDS):
        pull = rng.normal(-2.5, 0.5, degree)
        for at in rng.permutation(len(nodes)):
            start = time.thread_time()
            nodes[at].propose(round + 1, "negotiate", pull, eta)
            times[round, at] = time.thread_time() - start
    yield from 1e6 * np.median(times, axis=0)


if __name__ == "__main__":
    for utility in ("linear", "log"):
        for degree in (4, 30, 300):
            quickest, _, slowest = sorted(medians(utility, degree))
            print(f"{utility}, {degree} edges: {quickest:.0f} µs, ratio {slowest / quickest:.3f}")
