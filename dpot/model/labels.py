"""Put labelled values in the order of the nodes. pandas is recognised, and never imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coordinator.network.names import listed
from dpot.model.problems import quoted
from otnode.model.errors import InputError
from otnode.model.groups import Ints


def is_table(values: object) -> bool:
    return hasattr(values, "columns") and hasattr(values, "to_numpy")


def labels_of(values: Any) -> list[Any] | None:
    """The keys of a mapping, or the index of a Series or a DataFrame."""
    if isinstance(values, Mapping):
        return list(values)
    index = getattr(values, "index", None)
    return None if index is None or callable(index) else list(index)


def are_positions(labels: Sequence[Any] | None) -> bool:
    """The labels that pandas gives when none are given."""
    return labels is None or list(labels) == list(range(len(labels)))


def by_node(what: str, values: Any, names: Sequence[str], rows: list[Any] | None = None) -> Any:
    """`rows` is the index of the Series that the names came in, which other columns may share."""
    labels = labels_of(values)
    if labels is None or is_table(values):
        return values
    items = _items(values)
    if rows is not None and len(set(rows)) == len(labels) and set(rows) == set(labels):
        names = [str(row) for row in rows]
        return [items[at] for at in _places(what, labels, names)]
    return items if labels == rows else [items[at] for at in _order(what, labels, names)]


def by_edge(
    what: str, values: Any, sources: Sequence[str], targets: Sequence[str], ends: Ints | None
) -> Any:
    """A matrix, or a value for each edge of `ends`, or whatever was given if it has no labels."""
    labels = labels_of(values)
    if is_table(values):
        cells, rows, columns = values.to_numpy(), labels, list(values.columns)
        rows = list(range(len(cells))) if rows is None else rows
        if _fit(rows, targets) + _fit(columns, sources) > _fit(rows, sources) + _fit(
            columns, targets
        ):
            cells, rows, columns = cells.T, columns, rows
        cells = cells[np.ix_(_order(what, rows, sources), _order(what, columns, targets))]
        whole = cells.shape == (len(sources), len(targets))
        return cells[ends[0], ends[1]] if ends is not None and whole else cells
    if not labels:
        return values
    items, shape = _items(values), (len(sources), len(targets))
    pairs = np.indices(shape).reshape(2, -1) if ends is None else ends
    if all(isinstance(label, tuple) and len(label) == 2 for label in labels):
        wanted = [f"{sources[source]!r} to {targets[target]!r}" for source, target in pairs.T]
        given = [f"{str(source)!r} to {str(target)!r}" for source, target in labels]
        cells = np.array([items[at] for at in _places(what, given, wanted)], dtype=object)
        return cells.reshape(shape) if ends is None else cells
    if ends is not None and all(isinstance(label, int | np.integer) for label in labels):
        return items  # a column of the table that the edges came from
    side = int(_fit(labels, sources) <= _fit(labels, targets))
    cells = np.array([items[at] for at in _order(what, labels, (sources, targets)[side])], object)
    return cells[pairs[side]] if ends is not None else cells if side else cells[:, None]


def _items(values: Any) -> list[Any]:
    return list(values.values() if isinstance(values, Mapping) else values)


def _fit(labels: Sequence[Any], names: Sequence[str]) -> bool:
    return not are_positions(labels) and {*map(str, labels)} >= {*names}


def _order(what: str, labels: Sequence[Any], names: Sequence[str]) -> list[int]:
    """By label, unless the labels are only row numbers that name no node."""
    if all(isinstance(label, int | np.integer) for label in labels):
        shared = {*map(str, labels)} & {*names}
        if not shared or (shared != {*names} and are_positions(sorted(labels))):
            return list(range(len(labels)))
        if are_positions(labels) and [*map(str, labels)] != [*names]:
            raise InputError(
                f"{what}: its labels 0, 1, ... could be positions or the nodes' names, which are "
                "in another order. Make the labels text, or give a plain array"
            )
    return _places(what, labels, names)


def _places(what: str, labels: Sequence[Any], names: Sequence[str]) -> list[int]:
    places = {str(label): at for at, label in enumerate(labels)}
    if len(places) < len(labels):
        raise InputError(f"{what}: a label is used twice")
    missing = [quoted(name) for name in names if name not in places]
    spare = [quoted(label) for label in sorted(places.keys() - {*names})]
    if missing or spare:
        cause = f"nothing is labelled {listed(missing, most=4)}"
        raise InputError(
            f"{what}: {cause if missing else f'{len(spare):,} label(s) name no node or edge'}. "
            "Labelled values go by their labels. To go by position, give a plain array"
        )
    return [places[name] for name in names]
