"""Arrays of edges grouped by node: a process holds one group, the inline engine all of them."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Array = TypeVar("Array", bound=NDArray[Any])

BLOCK = 2**16
"""Long arrays are worked on about this many edges at a time, which stay in the cache."""


class Groups:
    """Consecutive runs of edges, none of them empty.

    A group's result never depends on the other groups, to the last bit. That is why the
    engines give the same plan.
    """

    def __init__(self, degree: Ints) -> None:
        self.degree = degree
        self.starts: Ints = np.cumsum(degree) - degree
        self.edges = int(degree.sum())

    def __len__(self) -> int:
        return len(self.degree)

    @cached_property
    def node(self) -> Ints:
        """Each edge's group."""
        return self.spread(np.arange(len(self.degree)))

    def total(self, per_edge: Floats) -> Floats:
        return np.add.reduceat(per_edge, self.starts)

    def largest(self, per_edge: Floats) -> Floats:
        return np.maximum.reduceat(per_edge, self.starts)

    def smallest(self, per_edge: Floats) -> Floats:
        return np.minimum.reduceat(per_edge, self.starts)

    def spread(self, per_node: Array) -> Array:
        """Give each edge its node's value."""
        return per_node.repeat(self.degree)  # type: ignore[return-value]

    def positions(self) -> Ints:
        """Each edge's place within its group."""
        return np.arange(self.edges) - self.spread(self.starts)

    def blocks(self) -> Iterator[tuple[slice, slice]]:
        """Runs of whole groups with about `BLOCK` edges: which groups, and which edges."""
        count = max(1, round(self.edges / BLOCK))
        cuts = np.searchsorted(self.starts, np.arange(count) * self.edges // count).tolist()
        for first, after in pairwise(sorted({*cuts, len(self)})):
            end = self.starts[after - 1] + self.degree[after - 1]
            yield slice(first, after), slice(int(self.starts[first]), int(end))

    def tiled(self, times: int) -> "Groups":
        """The same groups `times` over, to treat many rounds at once."""
        return Groups(np.tile(self.degree, times))
