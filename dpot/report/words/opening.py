"""The first screen: what is shared among whom, and a finding for each thing that a reader asks."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from coordinator.network.names import counted
from dpot.report.study import Subject
from dpot.report.study.changes import Changes
from dpot.report.study.facts import Facts, Truth
from dpot.report.study.luck import DECIDES, MATTERS
from dpot.report.study.standing import Standing
from dpot.report.words.protection import Banner
from dpot.results.text import day, listed, number, percent, rounded_up, shown, signed
from otnode.model.groups import Flags, Floats

_NAME_WIDTH = 40
_ENDINGS = {
    "not_converged": "The nodes did not reach agreement",
    "refused": "The run was refused",
    "interrupted": "The run was interrupted",
}
Tone = Literal["plain", "good", "caution", "bad"]
_STRENGTHS: dict[str, tuple[str, Tone]] = {
    "public": ("strongly", "good"),
    "moderate": ("moderately", "caution"),
    "weak": ("weakly", "bad"),
}


class Finding(NamedTuple):
    """`section` is where the page says more."""

    label: str
    verdict: str
    text: str
    section: str
    tone: Tone = "plain"


def lead(facts: Facts) -> str:
    sources, targets = facts.standings["source"], facts.standings["target"]
    if facts.plan is None:
        ending = _ENDINGS.get(facts.status, "The run failed")
        return (
            f"There is no plan. {ending} after {counted(facts.rounds, 'round')} among "
            f"{parties(facts)}. The reason given: {shown(facts.reason, 1000)}."
        )
    suppliers = _names(sources, sources.totals, ~sources.absent)
    if len(sources.names) > 3 or not suppliers:
        suppliers = counted(int((~sources.absent).sum()), "source")
    among = counted(int((~targets.absent).sum()), "target")
    return (
        f"The plan shares {facts.amount(sent(facts))} from {suppliers} among {among}: "
        f"{_names(targets, targets.totals, ~targets.absent)}."
    )


def parties(facts: Facts) -> str:
    sources, targets = facts.network.source_names, facts.network.target_names
    return f"{counted(len(sources), 'source')} and {counted(len(targets), 'target')}"


def sent(facts: Facts) -> float:
    return float(facts.standings["source"].totals.sum())


def called(earlier: Facts) -> str:
    """An earlier run, as a reader would know it."""
    if earlier.period:
        return f"period {shown(earlier.period, 60)}"
    return f"the plan of {day(earlier.date)}" if earlier.date else "the earlier plan"


def findings(subject: Subject, banner: Banner) -> Iterator[Finding]:
    facts, changes = subject.facts, subject.changes
    if not facts.keeps_bounds:
        text = "It does NOT keep every bound: plan.csv has been changed since the run."
        yield Finding("This plan", "Is not the one agreed", text, "targets", "bad")
    if facts.absent:
        yield _left_out(facts)
    if facts.plan is not None:
        yield _shortfall(facts)
        yield _unsent(facts)
    yield _protection(facts, banner)
    if facts.plan is not None:
        yield _luck(subject)
    if changes is not None:
        yield _since(facts, changes)


def _names(nodes: Standing, by: Floats, among: Flags, figures: list[str] | None = None) -> str:
    """The first few by some measure, each with its figure if there are any."""
    order = nodes.ranked(by, among)
    return listed(
        [
            shown(nodes.names[node], _NAME_WIDTH) + (f" ({figures[node]})" if figures else "")
            for node in order[:4]
        ],
        len(order),
    )


def _left_out(facts: Facts) -> Finding:
    counts = [
        counted(int(nodes.absent.sum()), role)
        for role, nodes in facts.standings.items()
        if nodes.absent.any()
    ]
    names = listed([shown(name, _NAME_WIDTH) for name in sorted(facts.absent)])
    text = f"{names} stayed away, and the others planned without them."
    return Finding("Left out", " and ".join(counts), text, "absent", "bad")


def _shortfall(facts: Facts) -> Finding:
    targets = facts.standings["target"]
    short, empty = targets.short > 0, (targets.totals <= 0) & ~targets.absent
    nothing = ""
    if empty.any():
        names = _names(targets, targets.side.maximum, empty)
        nothing = f" Nothing goes to {counted(int(empty.sum()), 'target')}: {names}."
    if short.any():
        lack = facts.amount(float(targets.short.sum()))
        names = _names(targets, targets.short, short, [*map(number, targets.short)])
        met = float((targets.totals[short] / targets.asked[short]).min())
        return Finding(
            "Short of their minimum",
            f"{counted(int(short.sum()), 'target')}, by {lack}",
            f"{names}. The worst off gets {percent(met)} of its minimum.{nothing}",
            "targets",
            "bad",
        )
    bare = int((targets.at_minimum & ~targets.at_maximum & ~empty & ~targets.absent).sum())
    who = "Every target that took part" if targets.absent.any() else "Every target"
    text = f"{who} gets at least its minimum" + f", and {bare:,} only that" * bool(bare) + "."
    return Finding(
        "Short of their minimum",
        "Nobody else" if targets.asked[targets.absent].any() else "Nobody",
        (text if targets.asked.any() else "No target has a minimum.") + nothing,
        "targets",
        "caution" if empty.any() else "good",
    )


def _unsent(facts: Facts) -> Finding:
    sources, targets = facts.standings["source"], facts.standings["target"]
    limited = np.isfinite(sources.side.maximum) & ~sources.absent
    left = np.where(limited, np.maximum(sources.side.maximum - sources.totals, 0), 0.0)
    unlimited = _names(sources, sources.totals, ~limited & ~sources.absent)
    remarks = [f"There is no limit on {unlimited}."] * bool(unlimited)
    if not limited.any():
        return Finding("Left unsent", "No limit on supply", " ".join(remarks), "sources")
    if away := float(sources.side.maximum[sources.absent].sum()):
        lost = facts.amount(away) if np.isfinite(away) else "the supply"
        remarks.append(f"That does not count {lost} at sources that were left out.")
    supply = float(sources.side.maximum[limited].sum())
    if not left.any():
        text = " ".join([f"The whole supply of {facts.amount(supply)} is sent.", *remarks])
        return Finding("Left unsent", "Nothing", text, "sources", "good")
    share = float(left.sum()) / supply
    where = _names(sources, left, left > 0, [*map(number, left)] if (left > 0).sum() > 1 else None)
    if (targets.at_maximum | targets.absent).all():
        remarks.insert(0, "Every target is at its maximum.")
    text = " ".join([f"That is {percent(share)} of the supply, at {where}.", *remarks])
    tone: Tone = "caution" if share >= 0.01 else "plain"
    return Finding("Left unsent", facts.amount(float(left.sum())), text, "sources", tone)


def _protection(facts: Facts, banner: Banner) -> Finding:
    if not facts.has_secrets:
        return Finding("Protected", "Nothing is private", facts.statement.meaning, "privacy")
    if banner.kind == "private":
        own = facts.statement.grade != "none"
        text = "The run itself is protected, but not this page." if own else facts.statement.meaning
        return Finding(
            "Protected", "Nothing on this page" if own else "Nothing", text, "privacy", "bad"
        )
    how, tone = _STRENGTHS[banner.kind]
    what = "Each person" if facts.unit == "person" else "Each private value"
    claimed = ", if its author is right" * bool(facts.network.mechanism.caveat)
    verdict = f"{what}, {how} (ε = {number(rounded_up(banner.epsilon))}{claimed})"
    holders = " and ".join(
        counted(int(side.has_secret.sum()), side.role)
        for side in facts.network.sides
        if side.has_secret.any()
    )
    text = f"Noise covers the private values of {holders}. Names, bounds and costs are public."
    if facts.unit == "person":
        text = (
            f"Noise covers whether any one person is in the data. It does NOT hide the values of "
            f"the {holders}."
        )
    if assumed := len(facts.statement.assumptions):
        text += f" This rests on {counted(assumed, 'assumption')}."
    return Finding("Protected", verdict, text, "privacy", tone)


def _luck(subject: Subject) -> Finding:
    facts, luck = subject.facts, subject.luck
    if not facts.noised:
        return Finding("Noise", "None", "No noise went into this plan.", "luck", "good")
    if luck is None:
        text = f"It cannot be worked out, because {subject.why_no_luck}."
        return Finding("Noise", "Its effect is not known", text, "luck", "caution")
    targets, (low, high) = facts.standings["target"], luck.totals["target"]
    widest = int(targets.ranked(high - low)[0])
    routes = "Which source serves which target is largely chance."
    if not luck.moved:
        text = f"In {luck.draws} plans with other noise, every target got the same amount."
    else:
        text = (
            f"With other noise, about {facts.amount(rough(luck.moved))} "
            f"({percent(luck.moved / luck.sent)}) would go elsewhere. "
            f"{shown(targets.names[widest], _NAME_WIDTH)} could get from "
            f"{number(rough(low[widest], 3))} to {number(rough(high[widest], 3))}."
        )
    if luck.decides:
        return Finding("Noise", "Luck decides this plan", text, "luck", "bad")
    if luck.decides_routes:
        return Finding("Noise", "Luck decides the routes", f"{routes} {text}", "luck", "caution")
    if luck.unsettled:
        text += f" {counted(luck.unsettled, 'target')} could vary by over a quarter."
    if luck.moved > MATTERS * luck.free or luck.unsettled > DECIDES * len(low):
        return Finding("Noise", "Luck plays a part", text, "luck", "caution")
    return Finding("Noise", "Luck plays little part", text, "luck", "good")


def rough(value: float, digits: int = 2) -> float:
    """An estimate, to no more figures than it deserves."""
    return float(f"{value:.{digits}g}")


def _since(facts: Facts, changes: Changes) -> Finding:
    targets, change = facts.standings["target"], changes.sides["target"]
    step, stayed = change.difference, ~change.came
    rose, fell = (step > 0) & stayed, (step < 0) & stayed
    remarks = [
        f"{label}: {_names(targets, np.abs(step), among, [*map(signed, step)])}."
        for label, among in (("Up", rose), ("Down", fell))
        if among.any()
    ]
    for role, side in changes.sides.items():
        remarks += [f"{counted(int(side.came.sum()), 'new ' + role)}."] * bool(side.came.any())
        remarks += [f"{counted(len(side.gone), role)} gone."] * bool(side.gone)
    verdict = f"{int(rose.sum()):,} up, {int(fell.sum()):,} down"
    return Finding(
        f"Since {called(changes.earlier)}",
        verdict if remarks else "No change",
        " ".join(remarks) or "Every target gets what it got.",
        "changes",
    )


def worth(truth: Truth) -> str:
    utilities = {name: number(utility, 6) for name, utility in truth.utilities.items()}
    best = f"central planner who knew every value would reach {utilities['Central planner']}"
    blind = utilities.get("Blind plan")
    best += f", and a blind plan, made without any of them, {blind}." if blind else "."
    if "This plan" not in utilities:
        return f"In true utility, a {best}"
    text = f"The plan's true utility is {utilities['This plan']}. A {best}"
    if truth.gain is None:
        return text
    gain = round(truth.gain, 2) + 0.0
    return f"{text} That is a gain of {gain:.2f}, where 0 is blind and 1 is best."
