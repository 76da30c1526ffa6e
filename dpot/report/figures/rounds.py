"""Figures of how the run went: convergence and privacy spent."""

from collections import Counter

import numpy as np
from matplotlib.ticker import FuncFormatter, NullLocator

from coordinator.network.names import counted
from coordinator.record.trace import TRACE_FILE, read_rounds
from dpot.report.figures.drawing import COLOURS, GREY, Drawn, canvas, plain_numbers
from dpot.report.study import Subject
from dpot.results.text import number, rounded_up

_MOST_POINTS = 1000
_MOST_SCHEDULES = 6
_AGREED = 1e-10


def convergence_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    path, points = facts.folder / TRACE_FILE, []
    for round in read_rounds(path) if path.is_file() else ():
        size = (np.abs(round.target).sum() + np.abs(round.source).sum()) / 2
        apart = np.abs(round.target - round.source).sum() / size if size else 0.0
        points.append((round.step.round, apart, round.target.sum(), round.source.sum()))
    if not points:
        return None
    picked = np.unique(np.linspace(0, len(points) - 1, _MOST_POINTS).round().astype(int))
    rounds, apart, asked, offered = np.array(points)[picked].T
    figure, marker = canvas(4.4), "o" if len(rounds) < 20 else ""
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    upper.semilogy(rounds, np.maximum(apart, _AGREED), color=COLOURS[0], lw=1.3, marker=marker)
    upper.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    upper.yaxis.set_minor_locator(NullLocator())
    upper.set_ylim(min(upper.get_ylim()[0], 0.05), 3)
    upper.set_title("Disagreement, as a share of all proposed")
    for total, colour, name in ((asked, 1, "by targets"), (offered, 2, "by sources")):
        lower.plot(rounds, total, color=COLOURS[colour], lw=1.3, marker=marker, label=name)
    lower.set(title="Proposed", xlabel="round")
    lower.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, borderaxespad=0.4)
    plain_numbers(lower.xaxis, whole=True)
    plain_numbers(lower.yaxis)
    noisy = min(facts.network.noisy_rounds, facts.rounds)
    for axes in (upper, lower):
        axes.grid(axis="y")
        axes.margins(x=0.01)
        if noisy:
            axes.axvspan(0.5, noisy + 0.5, color=GREY, alpha=0.1, lw=0)
    caption = "The two ends of each edge propose amounts until they agree."
    if noisy:
        caption += (
            f" Shaded: {counted(noisy, 'round')} with noise. Later rounds settle on a plan from "
            "public values, at no cost in privacy."
        )
    if len(points) < facts.rounds:
        caption += f" The trace holds only {len(points):,} of the {facts.rounds:,} rounds."
    if len(rounds) < len(points):
        caption += f" {len(rounds):,} evenly spaced rounds are drawn."
    return figure, caption


def privacy_figure(subject: Subject) -> Drawn:
    facts = subject.facts
    if not (facts.protected and facts.rounds):
        return None
    network = facts.network
    holders = [(side, node) for side, node in network.nodes() if side.has_secret[node]]
    nodes = Counter(side.level[node] for side, node in holders)
    example = {side.level[node]: (side, node) for side, node in holders}
    schedules = {level: side.schedule(node) for level, (side, node) in example.items()}
    levels = sorted(nodes, key=lambda level: -sum(schedules[level]))
    picked = np.unique(np.linspace(0, len(levels) - 1, _MOST_SCHEDULES).round().astype(int))
    figure, what = canvas(2.5), "person" if facts.unit == "person" else "private value"
    axes = figure.subplots()
    rounds = np.unique(np.linspace(0, facts.rounds, _MOST_POINTS // 2).round().astype(int))
    for at, colour in zip(picked, COLOURS, strict=False):
        spent = np.cumsum([0, *schedules[levels[at]]])
        name = f"{counted(nodes[levels[at]], 'node')}: ε = {number(rounded_up(spent[-1]))}"
        axes.plot(rounds, spent[np.minimum(rounds, len(spent) - 1)], color=colour, label=name)
    axes.set(title=f"ε spent on one {what}", xlabel="round")
    axes.set_ylim(0, 1.08 * axes.dataLim.y1)
    axes.margins(x=0.01)
    axes.grid(axis="y")
    plain_numbers(axes.xaxis, whole=True)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside lower center", ncols=2)
    caption = "Each noisy round adds to ε."
    if not network.mechanism.noisy:
        caption = "All of ε is spent at the start, however many rounds follow."
    if len(picked) < len(levels):
        caption += f" {len(picked)} of {len(levels):,} levels are drawn, from weakest to strongest."
    return figure, caption
