"""The figure of who held up the run, and when."""

from collections import Counter

from coordinator.network.names import counted
from dpot.report.figures.drawing import (
    ALARM,
    COLOURS,
    GREY,
    INK,
    OTHERS,
    ROW,
    Drawn,
    canvas,
    name_rows,
)
from dpot.report.study import Subject
from dpot.report.study.delays import HAPPENINGS, Delays, merged
from dpot.results.text import number

_MOST_ROWS = 12
_FINEST = 1 / 1000
"""Of the run's length. It bounds the figure's size, however many rounds there were."""

_MARKS = dict(
    zip(
        HAPPENINGS.values(), [("X", ALARM), (">", COLOURS[2]), ("o", INK), ("<", GREY)], strict=True
    )
)


def waiting_figure(subject: Subject) -> Drawn:
    delays, facts = subject.delays, subject.facts
    if delays.seconds and (delays.holds or delays.happenings):
        return _timeline(delays)
    return _totals(facts.waited_for) if facts.timed and facts.waited_for else None


def _timeline(delays: Delays) -> Drawn:
    holds, eventful = delays.holds, {happening.node for happening in delays.happenings}
    ranked = sorted(
        {*holds, *eventful}, key=lambda node: (node not in eventful, -delays.held(node), node)
    )
    names, rest = ranked[:_MOST_ROWS], ranked[_MOST_ROWS:]
    rows = {node: min(at, _MOST_ROWS) for at, node in enumerate(ranked)}
    lanes = [holds.get(node, []) for node in names]
    if rest:
        names.append(counted(len(rest), "other node"))
        lanes.append([hold for node in rest for hold in holds.get(node, [])])
    figure = canvas(0.9 + 0.3 * bool(eventful) + 1.2 * ROW * len(names))
    axes, finest = figure.subplots(), _FINEST * delays.seconds
    for row, lane in enumerate(lanes):
        bars = [(start, max(end - start, 2 * finest)) for start, end in merged(lane, finest)]
        axes.broken_barh(
            bars, (row - 0.3, 0.6), color=COLOURS[0] if row < _MOST_ROWS else OTHERS, lw=0
        )
    for what, (marker, colour) in _MARKS.items():
        points = {
            (round(one.at / finest) * finest, rows[one.node])
            for one in delays.happenings
            if one.what == what
        }
        if points:
            times, places = zip(*sorted(points), strict=True)
            axes.plot(
                times, places, marker, color=colour, mec="white", ms=9, label=what, clip_on=False
            )
    name_rows(axes, names, "seconds since the coordinator began")
    axes.set_xlim(0, 1.01 * delays.seconds)
    if eventful:
        figure.legend(loc="outside lower center", ncols=4)
    return figure, (
        "A bar is a time in which a node kept its neighbours, and so the whole run, waiting. "
        "Only the slowest is drawn for each batch of rounds, and at most 20 for a long wait."
    )


def _totals(waited_for: dict[str, float]) -> Drawn:
    """For a log that does not say when."""
    longest = Counter(waited_for).most_common()
    bars, rest = longest[:_MOST_ROWS], longest[_MOST_ROWS:]
    if rest:
        bars.append((counted(len(rest), "other node"), sum(waited for _, waited in rest)))
    figure = canvas(0.8 + ROW * len(bars))
    axes, seconds = figure.subplots(), [float(waited) for _, waited in bars]
    drawn = axes.barh(range(len(bars)), seconds, 0.72, color=COLOURS[0])
    axes.bar_label(drawn, [number(waited, 3) for waited in seconds], padding=3, color=GREY)
    name_rows(axes, [name for name, _ in bars], "seconds that neighbours waited, in all")
    axes.margins(x=0.15)
    return figure, "In each round, a node's wait is put down to the neighbour that answered last."
