"""The map: a dot for each node with a position. It has no coasts, so it needs no tiles."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox

from coordinator.network.names import counted
from dpot.report.figures.drawing import (
    ALARM,
    GREY,
    INK,
    WIDTH,
    Drawn,
    canvas,
    labels,
    plain_numbers,
)
from dpot.report.study import Subject
from dpot.report.study.standing import Standing
from dpot.results.text import listed, shown
from otnode.model.groups import Flags, Floats, Ints

_SHADES = LinearSegmentedColormap.from_list(
    "amount", ["#f4c95d", "#4fb0a5", "#1f6fb2", "#152a5c"]
).with_extremes(bad="#c9ced5")
_DENSE = 400
"""Past this many, dots are drawn as pixels, whose size does not grow with their number. Names
would hide them, and are left out."""

_MOST_NAMES, _NAMES_TRIED = 20, 40
_OVERVIEW = 1.25
"""The height, in inches, of the small map that holds far-off places."""


class _Dots:
    """The targets that have a position, largest first, and then the sources that have one."""

    def __init__(self, targets: Standing, sources: Standing) -> None:
        order, depots = (nodes.ranked(nodes.totals, _placed(nodes)) for nodes in (targets, sources))
        y = np.append(targets.latitude[order], sources.latitude[depots])
        x = _unwrapped(np.append(targets.longitude[order], sources.longitude[depots]))
        self.points = np.column_stack([x * max(np.cos(np.radians(np.median(y))), 0.1), y])
        self.names = [targets.names[at] for at in order] + [sources.names[at] for at in depots]
        self.count, totals = len(order), targets.totals[order]
        self.shade = totals if targets.per_head is None else targets.per_head[0][order]
        self.lacking = ((targets.short > 0) | targets.absent)[order]
        self.dense = len(self.points) > _DENSE
        largest = np.clip(4000 / np.sqrt(self.count), 120, 500)
        sizes = np.maximum(
            largest * totals / (totals.max() or 1), np.clip(1500 / self.count, 5, 25)
        )
        self.sizes = np.append(sizes, np.full(len(depots), 28.0))
        known = self.shade[np.isfinite(self.shade)]
        self.top = float(known.max(initial=0))
        # A few outliers would leave all the others in one colour.
        usual = float(np.quantile(known, 0.98, method="higher")) if known.size else 0.0
        self.clipped = self.top > 1.1 * usual > 0
        self.top = usual if self.clipped else self.top or 1.0

    def draw(self, axes: Axes, scale: float) -> PathCollection:
        count, dense = self.count, self.dense
        (x, y), sizes = self.points[:count].T, scale * self.sizes[:count]
        dots = axes.scatter(
            x, y, sizes, self.shade, cmap=_SHADES, norm=Normalize(0, self.top), plotnonfinite=True,
            edgecolors="white", linewidths=0 if dense else 0.5 * scale, rasterized=dense,
        )  # fmt: skip
        axes.scatter(
            x[self.lacking], y[self.lacking], sizes[self.lacking], facecolors="none",
            edgecolors=ALARM, linewidths=(0.25 if dense else 1.1) * scale**0.5, rasterized=dense,
        )  # fmt: skip
        x, y = self.points[count:].T
        axes.scatter(x, y, scale * self.sizes[count:], INK, marker="s", lw=0, rasterized=dense)
        axes.set_aspect("equal")
        axes.set_axis_off()
        return dots

    def name(self, axes: Axes, which: Ints, scale: float) -> None:
        """Name the largest dots, wherever a name covers no other name and no other dot."""
        which, frame, taken = which[:_NAMES_TRIED], axes.figure.bbox, list[Bbox]()
        x, y = axes.transData.transform(self.points).T
        for at, name in zip(which, labels([self.names[at] for at in which]), strict=True):
            gap = np.sqrt(scale * self.sizes[at]) / 2 + 1
            text = axes.annotate(
                name, self.points[at], (0, 0), textcoords="offset points", size=7.5
            )
            for shift, across, up in (
                ((0, -gap), "center", "top"),
                ((0, gap), "center", "bottom"),
                ((gap, 0), "left", "center"),
                ((-gap, 0), "right", "center"),
            ):
                text.set(position=shift, ha=across, va=up)
                box = text.get_window_extent().padded(2.5)
                covers = (box.x0 < x) & (x < box.x1) & (box.y0 < y) & (y < box.y1)
                covers[at] = False
                inside = frame.x0 <= box.x0 and box.x1 <= frame.x1
                if inside and not (covers.any() or box.count_overlaps(taken)):
                    taken.append(box)
                    break
            else:
                text.remove()
            if len(taken) == _MOST_NAMES:
                return


def map_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    sources, targets = facts.standings["source"], facts.standings["target"]
    if facts.plan is None or not _placed(targets).any():
        return None
    dots = _Dots(targets, sources)
    near = _mainland(dots.points)
    close, whole = _frame(dots.points[near]), _frame(dots.points)
    upper, lower = WIDTH * min(close.height / close.width, 1.0), 0.7 if near.all() else _OVERVIEW
    figure = canvas(upper + lower + 0.2)
    figure.set_layout_engine(None)  # names are placed by where the dots are
    split, line = lower / figure.get_figheight(), 0.12 / figure.get_figheight()
    maps = [(figure.add_axes((0.01, split, 0.98, 1 - split - 1.5 * line)), close, near, 1.0)]
    if not near.all():
        maps.append((figure.add_axes((0.05, line / 2, 0.4, split - line)), whole, ~near, 0.2))
        outline = Rectangle(close.p0, close.width, close.height, fill=False, ec=GREY, lw=0.6)
        ground = Rectangle(whole.p0, whole.width, whole.height, color="#f5f7f9", zorder=0)
        for patch in (ground, outline):
            maps[1][0].add_patch(patch)
    for axes, frame, named, scale in maps:
        shades = dots.draw(axes, scale)
        axes.set(xlim=frame.intervalx, ylim=frame.intervaly)
        axes.apply_aspect()
        if not dots.dense:
            dots.name(axes, np.flatnonzero(named), scale)
    measure = f"{facts.measure} {targets.per_head[1] if targets.per_head else 'received'}"
    key = figure.add_axes((0.29 if near.all() else 0.52, 4.3 * line, 0.42, 0.8 * line))
    figure.colorbar(shades, key, orientation="horizontal", label=measure)
    key.spines[:].set_visible(False)
    plain_numbers(key.xaxis)
    captions = [
        "Each dot is a target: the larger it is, the more it receives. North is up.",
        "The small map adds those that are far from the rest." * (not near.all()),
        "A red ring marks one that is short, or was left out." * bool(dots.lacking.any()),
        "Squares are sources." * (len(dots.names) > dots.count),
        "Grey dots have no population." * bool(np.isnan(dots.shade).any()),
        "The few beyond the scale have the colour of its end." * dots.clipped,
        *(_missing(nodes) for nodes in (targets, sources) if _placed(nodes).any()),
    ]
    return figure, " ".join(filter(None, captions))


def _placed(nodes: Standing) -> Flags:
    return np.isfinite(nodes.latitude) & np.isfinite(nodes.longitude)


def _missing(nodes: Standing) -> str:
    order = nodes.ranked(nodes.totals, ~_placed(nodes))
    names = listed([shown(nodes.names[at], 40) for at in order[:4]], len(order))
    count = counted(len(order), nodes.side.role)
    return f"Not drawn, for lack of a position: {count} ({names})." * bool(order.size)


def _unwrapped(longitude: Floats) -> Floats:
    """The globe is cut in the widest gap, so that places either side of 180° stay together."""
    around = np.sort(longitude % 360)
    first = around[(np.diff(around, append=around[0] + 360).argmax() + 1) % len(around)]
    return np.asarray((longitude % 360 - first) % 360)


def _mainland(points: Floats) -> Flags:
    """Nearly all of the points, if a few far-off ones would squeeze them into a corner."""
    low, high = np.quantile(points, [0.05, 0.95], axis=0)
    reach = (high - low).max() / 4
    near = ((low - reach <= points) & (points <= high + reach)).all(axis=1)
    if near.any() and 1.3 * max(_frame(points[near]).size) < max(_frame(points).size):
        return np.asarray(near)
    return np.ones(len(points), dtype=bool)


def _frame(points: Floats) -> Bbox:
    low, high = points.min(axis=0), points.max(axis=0)
    extent = (high - low).max() or 1.0
    half = np.maximum(high - low, 0.3 * extent) / 2 + 0.06 * extent
    return Bbox(np.array([(low + high) / 2 - half, (low + high) / 2 + half]))
