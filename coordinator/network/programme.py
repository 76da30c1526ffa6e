"""Linear programmes over a network's edges, solved by HiGHS."""

from typing import Any

import numpy as np

from coordinator.network.network import Network
from otnode.model.groups import Floats


def node_bounds(network: Network) -> tuple[Floats, Floats]:
    """Every node's min and max, in the order of `Network.names`."""
    least, most = zip(*((side.minimum, side.maximum) for side in network.sides), strict=True)
    return np.concatenate(least), np.concatenate(most)


def incidence(network: Network) -> Any:
    """The sparse matrix that turns a plan into every node's total, in the same order."""
    import scipy.sparse

    nodes = np.concatenate([network.source, network.target + len(network.source_names)])
    entries = np.ones(len(nodes)), (nodes, np.tile(np.arange(network.edges), 2))
    return scipy.sparse.csr_array(entries, shape=(len(network.names), network.edges))
