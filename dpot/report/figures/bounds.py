"""The figure of each node's total against its bounds."""

import numpy as np
from matplotlib.axes import Axes

from coordinator.network.names import counted
from dpot.report.figures.drawing import (
    COLOURS,
    GREY,
    PALE,
    ROW,
    Drawn,
    canvas,
    name_rows,
    plain_numbers,
)
from dpot.report.study import Subject
from dpot.report.study.standing import Standing

_MOST_ROWS = 36


def bounds_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    if facts.plan is None:
        return None
    sides = facts.standings.values()
    few = [len(nodes.names) <= _MOST_ROWS for nodes in sides]
    heights = [
        ROW * (len(nodes.names) + 0.5 if each else 9)
        for nodes, each in zip(sides, few, strict=True)
    ]
    figure = canvas(sum(heights) + 1.6)
    for axes, nodes, each in zip(
        figure.subplots(2, height_ratios=heights), sides, few, strict=True
    ):
        axes.set_title(counted(len(nodes.names), nodes.side.role))
        if each:
            _ranges(axes, nodes, facts.measure)
        else:
            _counts(axes, nodes)
    captions = (
        "A dot is a node's total, and its band runs from its minimum to its maximum. A band that "
        "runs off the chart has a far higher maximum, or none." * any(few),
        "Where there are too many nodes to draw, they are counted by how far their total is from "
        "their minimum to their maximum." * (not all(few)),
    )
    return figure, " ".join(captions).strip()


def _ranges(axes: Axes, nodes: Standing, measure: str) -> None:
    side, totals = nodes.side, nodes.totals
    order, rows = nodes.ranked(totals), np.arange(len(totals))
    # A maximum that means "no limit" must not squash the rest.
    near = side.maximum[side.maximum <= 4 * totals.max()]
    edge = 1.05 * max(totals.max(), near.max(initial=0), nodes.asked.max()) or 1.0
    low, high = nodes.asked[order], np.minimum(side.maximum, edge)[order]
    axes.barh(rows, high - low, 0.6, low, color=PALE, edgecolor=PALE)
    axes.plot(totals[order], rows, "o", color=COLOURS[0], markersize=5.5, clip_on=False, zorder=3)
    measure += " sent" if side.role == "source" else " received"
    name_rows(axes, [nodes.names[node] for node in order], measure)
    axes.set_xlim(0, edge)


def _counts(axes: Axes, nodes: Standing) -> None:
    side, totals, short = nodes.side, nodes.totals, nodes.short > 0
    usual = ~short & ~nodes.absent
    low, high = nodes.at_minimum & usual, nodes.at_maximum & usual
    between = usual & ~low & ~high
    capped = between & np.isfinite(side.maximum)
    along = (totals - nodes.asked)[capped] / (side.maximum - nodes.asked)[capped]
    quarters = np.histogram(along, 4, (0, 1))[0]
    counts = {"at max": (high & ~low).sum()}
    counts |= {f"{25 * at} to {25 * at + 25}% of the way": quarters[at] for at in (3, 2, 1, 0)}
    counts["at min"] = (low & ~high).sum()
    rare = {"above min, no max": (between & ~capped).sum(), "min = max": (low & high).sum()}
    rare |= {"short": short.sum(), "left out": nodes.absent.sum()}
    counts |= {name: count for name, count in rare.items() if count}
    bars = axes.barh(range(len(counts)), [*counts.values()], 0.72, color=COLOURS[0])
    axes.bar_label(bars, [f"{count:,}" for count in counts.values()], padding=3, color=GREY)
    name_rows(axes, [*counts], f"number of {side.role}s")
    plain_numbers(axes.xaxis, whole=True)
    axes.margins(x=0.12)
