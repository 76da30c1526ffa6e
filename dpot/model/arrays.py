"""Build a scenario from arrays."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from dpot.model.labels import are_positions, by_edge, by_node, is_table, labels_of
from dpot.model.scenario import Edges, Nodes, Origin, Scenario
from dpot.model.settings import Beta, Overrides, Settings
from otnode.model.errors import InputError
from otnode.model.groups import Floats, Ints
from otnode.model.side import Role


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
    of them, or one for each. A node's entry in `beta` may itself list a β for each round.
    A Series or a dict goes by its labels."""
    rows = labels_of(names)
    unset = (min, "0.0"), (max, "inf"), (utility, "nan")
    bare = all(isinstance(given, float) and str(given) == default for given, default in unset)
    called = _names(names, has_columns=not bare)

    def column(what: str, values: ArrayLike) -> Floats:
        return _column(what, by_node(what, values, called, rows), (len(called),))

    def optional(what: str, values: ArrayLike | None) -> Floats | None:
        return None if values is None else column(what, values)

    betas = by_node("beta", beta, called, rows)
    betas = betas if isinstance(betas, Collection) else [betas] * len(called)
    if len(betas) != len(called):
        raise InputError(f"beta: {len(betas)} entries for {len(called)} nodes")
    return Nodes(
        names=called,
        minimum=column("min", min),
        maximum=column("max", max),
        utility=column("utility", utility),
        beta=tuple(betas),
        epsilon=column("epsilon", epsilon),
        budget=column("budget", budget),
        origin=Origin("nodes"),
        sensitivity=optional("sensitivity", sensitivity),
        population=optional("population", population),
        weight=optional("weight", weight),
        pack=optional("pack", pack),
        latitude=optional("latitude", latitude),
        longitude=optional("longitude", longitude),
    )


def _names(names: Any, has_columns: bool) -> tuple[str, ...]:
    """Refuse what holds amounts too, since they would be dropped or become the names."""
    kind, table = type(names).__name__, "For a whole table, use dpot.from_frames"
    if is_table(names) or not isinstance(names, Collection):
        raise InputError(f"nodes: expected a list of names, not a {kind}. {table}")
    if getattr(names, "ndim", 1) != 1:
        raise InputError(f"nodes: expected a list of names, not a matrix. {table}")
    numbers = len(names) and all(isinstance(name, Real) for name in names)
    labelled = any(isinstance(label, str) for label in labels_of(names) or ())
    amounts = numbers and (labelled or any(name % 1 for name in names))
    if isinstance(names, Mapping):
        amounts = any(isinstance(value, Real) for value in names.values())
    if amounts and not has_columns:
        raise InputError(
            f"nodes: expected a list of names, and this {kind} holds amounts. Give them as max= or "
            "min=, or hand them to dpot.from_arrays as they are"
        )
    return tuple(map(str, names))


def from_arrays(
    sources: Nodes | ArrayLike,
    targets: Nodes | ArrayLike,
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

    A side may be just its supplies, which it sends at most, or its demands, which it receives
    exactly. A DataFrame, a Series or a dict goes by its labels, whatever their order.
    """
    tables = (cost, utility, source_utility, target_utility)
    frame = next(filter(is_table, tables), None)
    sources, targets = _side("source", sources, frame), _side("target", targets, frame)
    shape: tuple[int, ...] = (len(sources.names), len(targets.names))
    if edges is None:
        ends = np.indices(shape).reshape(2, -1)
    else:
        ends = _ends(edges)
        if (ends < 0).any() or (shape <= ends.T).any():
            raise InputError("edges: an index names no node")
        shape = (ends.shape[1],)
    names = sources.names, targets.names

    def column(what: str, values: ArrayLike) -> Floats:
        return _column(what, by_edge(what, values, *names, None if edges is None else ends), shape)

    table = Edges(
        source=np.ascontiguousarray(ends[0], dtype=np.int64),
        target=np.ascontiguousarray(ends[1], dtype=np.int64),
        cost=column("cost", cost),
        utility=column("utility", utility),
        source_utility=column("source_utility", source_utility),
        target_utility=column("target_utility", target_utility),
        origin=Origin("edges"),
        minimum=None if min is None else column("min", min),
        maximum=None if max is None else column("max", max),
    )
    return Scenario(
        replace(sources, origin=Origin("sources")),
        replace(targets, origin=Origin("targets")),
        table,
        Settings().overridden(**settings),
    )


def _side(role: Role, given: Any, frame: Any) -> Nodes:
    """Amounts with no names take those of the `frame` of values, or else S1, S2 and so on."""
    if isinstance(given, Nodes):
        return given
    try:
        amounts = np.array([*given.values()] if isinstance(given, Mapping) else given, np.float64)
    except (TypeError, ValueError):
        amounts = np.zeros(())
    if amounts.ndim != 1 or is_table(given):
        raise InputError(
            f"{role}s: expected dpot.nodes(...) or one number for each {role}, not this "
            f"{type(given).__name__}. For a whole table, use dpot.from_frames"
        )
    names = labels_of(given)
    axis = None if frame is None else labels_of(frame) if role == "source" else [*frame.columns]
    if are_positions(names):
        names = axis
    if are_positions(names) or names is None or len(names) != len(amounts):
        names = [f"{role[0].upper()}{n + 1}" for n in range(len(amounts))]
    return nodes(names, min=amounts if role == "target" else 0.0, max=amounts)


def _ends(edges: ArrayLike) -> Ints:
    with suppress(TypeError, ValueError):
        ends = np.asarray(edges).T
        if ends.ndim == 2 and len(ends) == 2 and ends.dtype.kind in "iu":
            return ends
    raise InputError(
        "edges: give a list of (source index, target index) pairs. For names, use dpot.from_frames"
    )


def _column(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        return np.broadcast_to(np.asarray(values, dtype=np.float64), shape).flatten()
    except (TypeError, ValueError):
        raise InputError(f"{name}: give one number, or numbers of shape {shape}") from None
