"""Figures of the outcome: the plan, the totals against their bounds, and true utility."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from coordinator.network.network import Network
from dpot.report.drawing import (
    COLOURS,
    GREY,
    PALE,
    ROW,
    canvas,
    labels,
    name_rows,
    plain_numbers,
)
from dpot.report.facts import Facts, largest_first, on_bounds
from dpot.results.text import counted, number
from otnode.model.groups import Flags, Floats
from otnode.model.side import Side

_MOST_ROWS = 36
_OTHERS = "#b6bec8"


def plan_figure(facts: Facts) -> tuple[Figure, str] | None:
    network, plan = facts.network, facts.plan
    if plan is None:
        return None
    received = network.totals(network.targets, plan)
    targets = largest_first(received)[:_MOST_ROWS]
    # Each plan's bars: their amounts, how far they sit from the row's middle, and their height.
    layers = [(plan, 0.0, 0.72)]
    if facts.truth is not None:
        layers = [(plan, -0.14, 0.52), (facts.truth.best, 0.28, 0.18)]
    drawn = np.sum([amounts for amounts, _, _ in layers], axis=0) * np.isin(network.target, targets)
    parts = _by_source(network, network.totals(network.sources, drawn))
    row = max(ROW * (1 if facts.truth is None else 1.3), 0.9 / len(targets))
    figure = canvas(1.1 + row * len(targets) + ROW * (len(parts) // 3))
    axes = figure.subplots()
    for amounts, shift, height in layers:
        left = np.zeros(len(targets))
        for _, colour, edges in parts:
            part = network.totals(network.targets, amounts * edges)[targets]
            rows = np.flatnonzero(part)
            axes.barh(rows + shift, part[rows], height, left[rows], color=colour)
            left += part
    name_rows(axes, [network.target_names[target] for target in targets], "units received")
    axes.set_xlim(0, 1.03 * axes.dataLim.x1 if parts else None)
    if parts:
        keys, names = [Patch(color=colour) for _, colour, _ in parts], [part[0] for part in parts]
        longest = max(map(len, names))
        columns = 4 if longest < 16 else 3 if longest < 22 else 2
        figure.legend(keys, names, loc="outside lower center", ncols=columns)
    caption = "What each target receives, coloured by source."
    if facts.truth is not None:
        caption += " The thin bars are the central planner's plan."
    if len(targets) < len(received) and received.any():
        caption += (
            f" Only the {len(targets)} largest of {len(received):,} targets are drawn. They "
            f"receive {received[targets].sum() / received.sum():.1%} of the total."
        )
    return figure, caption


def _by_source(network: Network, shipped: Floats) -> list[tuple[str, str, Flags]]:
    """A name, a colour and the edges of each large source, and of all the others together."""
    active = int((shipped > 0).sum())
    sources = np.sort(largest_first(shipped)[: min(len(COLOURS), active)])
    names = labels([network.source_names[source] for source in sources])
    parts = [*zip(names, COLOURS, (network.source == source for source in sources), strict=False)]
    if others := active - len(sources):
        parts.append((counted(others, "other source"), _OTHERS, ~np.isin(network.source, sources)))
    return parts


def bounds_figure(facts: Facts) -> tuple[Figure, str] | None:
    network = facts.network
    if facts.plan is None:
        return None
    few = [len(side.names) <= _MOST_ROWS for side in network.sides]
    heights = [
        ROW * (len(side.names) + 0.5 if each else 9)
        for side, each in zip(network.sides, few, strict=True)
    ]
    figure = canvas(sum(heights) + 1.6)
    panels = figure.subplots(2, height_ratios=heights)
    names = network.source_names, network.target_names
    for axes, side, typed, each in zip(panels, network.sides, names, few, strict=True):
        totals = network.totals(side, facts.plan)
        axes.set_title(counted(len(totals), side.role))
        if each:
            _ranges(axes, side, typed, totals)
        else:
            _standings(axes, side, totals)
    captions = (
        "A dot is a node's total, and its band runs from its minimum to its maximum. A band that "
        "runs off the chart has a far higher maximum, or none." * any(few),
        "Where there are too many nodes to draw, they are counted by how far their total is from "
        "their minimum to their maximum." * (not all(few)),
    )
    return figure, " ".join(captions).strip()


def _ranges(axes: Axes, side: Side, names: tuple[str, ...], totals: Floats) -> None:
    order, rows = largest_first(totals), np.arange(len(totals))
    # A maximum that means "no limit" must not squash the rest.
    near = side.maximum[side.maximum <= 4 * totals.max()]
    edge = 1.05 * max(totals.max(), near.max(initial=0)) or 1.0
    low, high = side.minimum[order], np.minimum(side.maximum, edge)[order]
    axes.barh(rows, high - low, 0.6, low, color=PALE, edgecolor=PALE)
    axes.plot(totals[order], rows, "o", color=COLOURS[0], markersize=5.5, clip_on=False, zorder=3)
    measure = "units sent" if side.role == "source" else "units received"
    name_rows(axes, [names[node] for node in order], measure)
    axes.set_xlim(0, edge)


def _standings(axes: Axes, side: Side, totals: Floats) -> None:
    low, high = on_bounds(side, totals)
    between = ~low & ~high
    capped = between & np.isfinite(side.maximum)
    along = (totals - side.minimum)[capped] / (side.maximum - side.minimum)[capped]
    quarters = np.histogram(along, 4, (0, 1))[0]
    counts = {"at max": (high & ~low).sum()}
    counts |= {f"{25 * at} to {25 * at + 25}% of the way": quarters[at] for at in (3, 2, 1, 0)}
    counts["at min"] = (low & ~high).sum()
    rare = {"above min, no max": (between & ~capped).sum(), "min = max": (low & high).sum()}
    counts |= {name: count for name, count in rare.items() if count}
    bars = axes.barh(range(len(counts)), [*counts.values()], 0.72, color=COLOURS[0])
    axes.bar_label(bars, [f"{count:,}" for count in counts.values()], padding=3, color=GREY)
    name_rows(axes, [*counts], f"number of {side.role}s")
    plain_numbers(axes.xaxis, whole=True)
    axes.margins(x=0.12)


def utility_figure(facts: Facts) -> tuple[Figure, str] | None:
    if facts.truth is None or facts.plan is None:
        return None
    utilities = facts.truth.utilities
    figure = canvas(0.75 + 0.3 * len(utilities))
    axes = figure.subplots()
    colours = [COLOURS[0] if name == "This plan" else _OTHERS for name in utilities]
    bars = axes.barh(range(len(utilities)), [*utilities.values()], 0.66, color=colours)
    axes.bar_label(bars, [number(value, 6) for value in utilities.values()], padding=3)
    name_rows(axes, [*utilities], "true utility, less costs")
    axes.margins(x=0.25)
    return figure, "What the plan is truly worth, beside its yardsticks."
