"""Figures of the outcome: who receives what, what changed, and true utility."""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from coordinator.network.names import counted
from dpot.report.figures.drawing import COLOURS, INK, OTHERS, ROW, Drawn, canvas, labels, name_rows
from dpot.report.study import Subject
from dpot.report.study.facts import Facts
from dpot.report.study.standing import largest_first
from dpot.results.text import number, signed
from otnode.model.groups import Flags, Floats

_MOST_ROWS = 64
_RANKS = (20, 50, 100, 250, 500, 1000, 2500, 10_000, 100_000)
"""With more targets than rows, those past the first rank are added up between these."""

_MOST_CHANGES = 16


def plan_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    network, plan, targets = facts.network, facts.plan, facts.standings["target"]
    if plan is None:
        return None
    order, count = targets.ranked(targets.totals), len(targets.names)
    named = count if count <= _MOST_ROWS else _RANKS[0]
    starts = [*range(named), *(rank for rank in _RANKS if named <= rank < count)]
    names = [targets.names[node] for node in order[:named]]
    names += [f"the next {end - start:,}" for start, end in pairwise([*starts[named:], count])]

    def by_row(amounts: Floats) -> Floats:
        return np.add.reduceat(network.totals(network.targets, amounts)[order], starts)

    # Each plan's bars: their amounts, how far they sit from the row's middle, and their height.
    layers = [(plan, 0.0, 0.72)]
    if facts.truth is not None:
        layers = [(plan, -0.14, 0.52), (facts.truth.best, 0.28, 0.18)]
    parts = _by_source(facts, np.sum([amounts for amounts, _, _ in layers], axis=0))
    row = max(ROW * (0.9 if facts.truth is None else 1.2), 0.9 / len(names))
    figure = canvas(1.1 + row * len(names) + ROW * (len(parts) // 2))
    axes = figure.subplots()
    for amounts, shift, height in layers:
        left = np.zeros(len(names))
        for _, colour, edges in parts:
            rows = np.flatnonzero(part := by_row(amounts * edges))
            axes.barh(rows + shift, part[rows], height, left[rows], color=colour)
            left += part
    keys: list[tuple[Artist, str]] = [(Patch(color=colour), name) for name, colour, _ in parts]
    caption = f"What each of the {counted(count, 'target')} receives, coloured by source."
    if subject.luck is not None:
        low, high = subject.luck.totals["target"][:, order[:named]]
        if (rows := np.flatnonzero(high > low)).size:
            lines = axes.hlines(rows + layers[0][1], low[rows], high[rows], color=INK, lw=1)
            keys.append((lines, "range by luck"))
    name_rows(axes, names, f"{facts.measure} received")
    axes.tick_params(axis="x", labeltop=len(names) > 30)
    axes.set_xlim(0, 1.03 * axes.dataLim.x1 if parts else None)
    if keys:
        longest = max(len(name) for _, name in keys)
        columns = 3 if longest < 18 else 2
        figure.legend(*zip(*keys, strict=True), loc="outside upper left", ncols=columns)
    if facts.truth is not None:
        caption += " The thin bars are the central planner's plan."
    if named < count:
        caption += f" The {named} largest have a bar each, and all the others are added up by rank."
    return figure, caption


def _by_source(facts: Facts, amounts: Floats) -> list[tuple[str, str, Flags]]:
    """A name, a colour and the edges of each large source, and of all the others together."""
    network, sources = facts.network, facts.standings["source"]
    shipped = network.totals(network.sources, amounts)
    active = sources.ranked(shipped, shipped > 0).tolist()
    large = sorted(active[: len(COLOURS)], key=sources.names.__getitem__)
    names = labels([sources.names[source] for source in large])
    parts = [*zip(names, COLOURS, (network.source == source for source in large), strict=False)]
    if others := len(active) - len(large):
        parts.append((counted(others, "other source"), OTHERS, ~np.isin(network.source, large)))
    return parts


def changes_figure(subject: Subject) -> Drawn:
    if subject.changes is None:
        return None
    facts, change = subject.facts, subject.changes.sides["target"]
    today = zip(facts.network.target_names, change.came, strict=True)
    names = [f"(new) {name}" if came else name for name, came in today]
    names += [f"(gone) {name}" for name in change.gone]
    steps = np.append(change.difference, [-amount for amount in change.gone.values()])
    order = largest_first(steps, ties=np.argsort(np.argsort(names)))[: np.count_nonzero(steps)]
    if not order.size:
        return None
    named = order.size if order.size <= _MOST_CHANGES + 2 else _MOST_CHANGES
    bars = [(names[at], float(steps[at])) for at in order[:named]]
    bars.sort(key=lambda bar: -bar[1])
    rest = steps[order[named:]]
    colours = [COLOURS[0] if step > 0 else COLOURS[5] for _, step in bars]
    for word, some in (("rise", rest[rest > 0]), ("cut", rest[rest < 0])):
        if some.size:
            bars.append((counted(some.size, f"other {word}"), float(some.sum())))
            colours.append(OTHERS)
    figure = canvas(0.8 + ROW * len(bars))
    axes = figure.subplots()
    drawn = axes.barh(range(len(bars)), [step for _, step in bars], 0.72, color=colours)
    axes.bar_label(drawn, [signed(step) for _, step in bars], padding=3, fontsize=8)
    name_rows(axes, [name for name, _ in bars], f"change in {facts.measure} received")
    axes.use_sticky_edges = False
    axes.margins(x=0.3)
    caption = "The change in what each target receives."
    if rest.size:
        caption += f" The {named} largest have a bar each, and the others are added up."
    if same := len(steps) - order.size:
        caption += f" There is no change for {counted(same, 'target')}."
    return figure, caption


def utility_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    if facts.truth is None or facts.plan is None:
        return None
    utilities = facts.truth.utilities
    figure = canvas(0.75 + 0.3 * len(utilities))
    axes = figure.subplots()
    colours = [COLOURS[0] if name == "This plan" else OTHERS for name in utilities]
    bars = axes.barh(range(len(utilities)), [*utilities.values()], 0.66, color=colours)
    axes.bar_label(bars, [number(value, 6) for value in utilities.values()], padding=3)
    name_rows(axes, [*utilities], "true utility, less costs")
    axes.margins(x=0.25)
    return figure, "What the plan is truly worth, beside its yardsticks."
