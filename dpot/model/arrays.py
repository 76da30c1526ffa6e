"""Build a scenario from arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from dpot.model.scenario import Edges, Nodes, Origin, Scenario
from dpot.model.settings import Beta, Overrides, Settings
from otnode.model.errors import InputError
from otnode.model.groups import Floats


def nodes(
    names: Sequence[str],
    *,
    min: ArrayLike = 0.0,
    max: ArrayLike = np.inf,
    utility: ArrayLike = np.nan,
    beta: float | Sequence[Beta | None] | None = None,
    epsilon: ArrayLike = np.nan,
    budget: ArrayLike = np.inf,
    sensitivity: ArrayLike | None = None,
    population: ArrayLike | None = None,
    weight: ArrayLike | None = None,
    pack: ArrayLike | None = None,
    latitude: ArrayLike | None = None,
    longitude: ArrayLike | None = None,
) -> Nodes:
    """The sources or the targets. Each argument is a column of their table: one number for all
    of them, or one for each. A node's entry in `beta` may itself list a β for each round."""
    shape = (len(names),)
    betas = [beta] * len(names) if beta is None or isinstance(beta, int | float) else beta
    if len(betas) != len(names):
        raise InputError(f"beta: {len(betas)} entries for {len(names)} nodes")
    return Nodes(
        names=tuple(str(name) for name in names),
        minimum=_column("min", min, shape),
        maximum=_column("max", max, shape),
        utility=_column("utility", utility, shape),
        beta=tuple(betas),
        epsilon=_column("epsilon", epsilon, shape),
        budget=_column("budget", budget, shape),
        origin=Origin("nodes"),
        sensitivity=_optional("sensitivity", sensitivity, shape),
        population=_optional("population", population, shape),
        weight=_optional("weight", weight, shape),
        pack=_optional("pack", pack, shape),
        latitude=_optional("latitude", latitude, shape),
        longitude=_optional("longitude", longitude, shape),
    )


def from_arrays(
    sources: Nodes,
    targets: Nodes,
    *,
    edges: ArrayLike | None = None,
    cost: ArrayLike = 0.0,
    utility: ArrayLike = 0.0,
    source_utility: ArrayLike = np.nan,
    target_utility: ArrayLike = np.nan,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    **settings: Unpack[Overrides],
) -> Scenario:
    """A scenario over `edges`, a list of (source index, target index), with one value for each.

    With no `edges` every source reaches every target. Values are then matrices with a row for
    each source, and the plan comes back row by row.
    """
    shape: tuple[int, ...] = (len(sources.names), len(targets.names))
    if edges is None:
        ends = np.indices(shape).reshape(2, -1)
    else:
        ends = np.asarray(edges).T
        if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
            raise InputError("edges: give a list of (source index, target index) pairs")
        if (ends < 0).any() or (shape <= ends.T).any():
            raise InputError("edges: an index names no node")
        shape = (ends.shape[1],)
    table = Edges(
        source=np.ascontiguousarray(ends[0], dtype=np.int64),
        target=np.ascontiguousarray(ends[1], dtype=np.int64),
        cost=_column("cost", cost, shape),
        utility=_column("utility", utility, shape),
        source_utility=_column("source_utility", source_utility, shape),
        target_utility=_column("target_utility", target_utility, shape),
        origin=Origin("edges"),
        minimum=_optional("min", min, shape),
        maximum=_optional("max", max, shape),
    )
    return Scenario(
        replace(sources, origin=Origin("sources")),
        replace(targets, origin=Origin("targets")),
        table,
        Settings().overridden(**settings),
    )


def _optional(name: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Floats | None:
    return None if values is None else _column(name, values, shape)


def _column(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(np.asarray(values, dtype=np.float64), shape).flatten()
    except (TypeError, ValueError):
        raise InputError(f"{name}: give one number, or numbers of shape {shape}") from None
