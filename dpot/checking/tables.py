"""Names, bounds, edges and public values."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Real

import numpy as np

from coordinator.network.network import unique_names
from dpot.model import limits
from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Nodes, Origin, Scenario
from otnode.model.groups import Flags, Floats

_Report = Callable[[Flags, str | Callable[[int], str]], list[str]]


def size_problems(scenario: Scenario) -> list[str]:
    sources, targets, edges = scenario.sources, scenario.targets, scenario.edges
    found = []
    if (count := len(sources.names) + len(targets.names)) > limits.NODES:
        files = " and ".join(dict.fromkeys([sources.origin.file, targets.origin.file]))
        found.append(f"{files}: {count:,} nodes, and the limit is {limits.NODES:,}")
    if (count := len(edges.source)) > limits.EDGES:
        found.append(f"{edges.origin.file}: {count:,} edges, and the limit is {limits.EDGES:,}")
    return found


def table_problems(scenario: Scenario) -> list[str]:
    found = []
    for nodes in (scenario.sources, scenario.targets):
        found += name_problems(nodes)
        found += _bound_problems(scenario, _reporter(nodes), nodes.minimum, nodes.maximum)
    return [*found, *_size_columns(scenario), *_clashes(scenario), *_edge_problems(scenario)]


def name_problems(nodes: Nodes) -> list[str]:
    names, origin = nodes.names, nodes.origin
    found = []
    if not all(map(str.strip, names)):
        blank = [row for row, name in enumerate(names) if not name.strip()]
        found += at_rows(origin, blank, "the name is empty")
    if max(map(len, names), default=0) > limits.NAME_LENGTH:
        long = [row for row, name in enumerate(names) if len(name) > limits.NAME_LENGTH]
        found += at_rows(origin, long, f"the name is over {limits.NAME_LENGTH:,} characters long")
    if not _is_unicode("".join(names)):
        broken = [row for row, name in enumerate(names) if not _is_unicode(name)]
        found += at_rows(origin, broken, "the name is not valid Unicode")
    if len(set(names)) < len(names):
        first: dict[str, int] = {}
        again = [r for r, name in enumerate(names) if first.setdefault(name, r) != r and name]
        found += at_rows(
            origin,
            again,
            lambda row: (
                f"the name {quoted(names[row])} is already used ({origin.of(first[names[row]])})"
                + _period_hint(nodes.dated)
            ),
        )
    return found


def edge_name(scenario: Scenario, row: int) -> str:
    source = scenario.sources.names[scenario.edges.source[row]]
    return f"{quoted(source)} to {quoted(scenario.targets.names[scenario.edges.target[row]])}"


def _period_hint(dated: Flags | None) -> str:
    unchosen = dated is not None and not dated.any()
    return ". The table has a period column: give --period" * unchosen


def _is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def _clashes(scenario: Scenario) -> Iterator[str]:
    """A source and a target may share a name, unless what tells them apart is taken too."""
    tables = scenario.sources, scenario.targets
    renamed = unique_names(scenario.sources.names, scenario.targets.names)
    if renamed[0] is scenario.sources.names:
        return
    pairs = [
        set(zip(new, old.names, strict=True)) for new, old in zip(renamed, tables, strict=True)
    ]
    uses = Counter(name for side in pairs for name, _ in side)
    for nodes, names in zip(tables, renamed, strict=True):
        rows = [
            row for row, name in enumerate(names) if uses[name] > 1 and name == nodes.names[row]
        ]
        cause = "this name is needed to tell apart a source and a target that share one: rename it"
        yield from at_rows(nodes.origin, rows, cause)


def _is_on(switch: object) -> bool:
    """Settings may not have been checked yet."""
    return isinstance(switch, bool | np.bool_) and bool(switch)


def _reporter(nodes: Nodes) -> _Report:
    return partial(_report, nodes.origin, lambda row: quoted(nodes.names[row]))


def _report(
    origin: Origin, name: Callable[[int], str], bad: Flags, cause: str | Callable[[int], str]
) -> list[str]:
    return at_rows(
        origin,
        np.flatnonzero(bad),
        lambda row: f"{name(row)}: {cause if isinstance(cause, str) else cause(row)}",
    )


def _bound_problems(
    scenario: Scenario, report: _Report, low: Floats, high: Floats
) -> Iterator[str]:
    for column, values in (("min", low), ("max", high)):
        yield from report(np.isnan(values), f"{column} is not a number")
        yield from report(values < 0, f"{column} is negative")
        tiny = (values > 0) & (values < limits.SMALLEST)
        if tiny.any() and not _dwarfs_tails(scenario):
            cause = f"{column} is below {limits.SMALLEST:g}: count amounts in a smaller unit"
            yield from report(tiny, cause)
        if _is_on(scenario.settings.whole_units):
            broken = np.isfinite(values) & (values != np.floor(values))
            yield from report(broken, f"whole_units needs {column} to be a whole number")
    huge = low >= limits.NO_LIMIT
    yield from report(huge, f"min must be below {limits.NO_LIMIT:g}, which stands for no limit")
    crossed = (low > high) & (high >= 0)
    yield from report(crossed, lambda row: f"min {low[row]:.15g} is above max {high[row]:.15g}")


def _dwarfs_tails(scenario: Scenario) -> bool:
    """Whether both sides have a bound beside which the tiny ones cannot matter."""
    for nodes in (scenario.sources, scenario.targets):
        bounds = np.concatenate([nodes.minimum, nodes.maximum])
        bounds = bounds[(bounds > 0) & (bounds < limits.NO_LIMIT)]
        if len(bounds) and bounds.max() < limits.ORDINARY:
            return False
    return True


def _size_columns(scenario: Scenario) -> Iterator[str]:
    sources, targets, settings = scenario.sources, scenario.targets, scenario.settings
    # A column that is not in use may mean something else, such as a weight in tonnes.
    fair = isinstance(settings.fairness, Real) and settings.fairness != 0
    for nodes, column, sizes in (
        (targets, "weight", targets.weight if fair else None),
        (sources, "pack", sources.pack if _is_on(settings.packs) else None),
    ):
        if sizes is None:
            continue
        report = _reporter(nodes)
        yield from report(sizes <= 0, f"{column} must be above 0, or blank")
        odd = (sizes > 0) & ((sizes < limits.SMALLEST) | (sizes >= limits.NO_LIMIT))
        yield from report(
            odd, f"{column} must lie between {limits.SMALLEST:g} and {limits.NO_LIMIT:g}"
        )
        if column == "pack" and _is_on(settings.whole_units):
            yield from report(
                sizes > np.floor(sizes), "whole_units needs pack to be a whole number"
            )


def _edge_problems(scenario: Scenario) -> Iterator[str]:
    edges = scenario.edges
    if not len(edges.source):
        yield f"{edges.origin.file}: there are no edges, so nothing can be sent"
        return
    report = partial(_report, edges.origin, partial(edge_name, scenario))
    if edges.minimum is not None or edges.maximum is not None:
        least = np.zeros(len(edges.source)) if edges.minimum is None else edges.minimum
        most = np.full(len(edges.source), np.inf) if edges.maximum is None else edges.maximum
        yield from _bound_problems(scenario, report, least, most)
    for column, values in (("cost", edges.cost), ("utility", edges.utility)):
        yield from report(np.isnan(values), f"{column} is not a number")
        yield from report(
            np.abs(values) > limits.LARGEST,
            f"{column} must be finite, and within ±{limits.LARGEST:g}. "
            "To forbid a route, leave its edge out",
        )
    pair = edges.source * len(scenario.targets.names) + edges.target
    if np.diff(np.sort(pair)).all():
        return
    _, first, inverse = np.unique(pair, return_index=True, return_inverse=True)
    earlier = first[inverse]
    yield from at_rows(
        edges.origin,
        np.flatnonzero(earlier != np.arange(len(pair))),
        lambda row: (
            f"the edge {edge_name(scenario, row)} is already listed "
            f"({edges.origin.of(int(earlier[row]))}){_period_hint(edges.dated)}"
        ),
    )
