"""The sentences of the sections below the first screen. Each function gives paragraphs."""

from collections.abc import Iterator

import numpy as np

from coordinator.network.names import counted
from dpot.report.study import Subject
from dpot.report.study.changes import Changes, difference
from dpot.report.study.facts import Facts
from dpot.report.words.opening import called, parties, rough, sent
from dpot.results.text import number, percent, shown


def agreement(facts: Facts) -> Iterator[str]:
    if facts.plan is None:
        return
    network = facts.network
    text = (
        f"{parties(facts)} agreed on a plan in {counted(facts.rounds, 'round')}. It moves "
        f"{facts.amount(sent(facts))} along {int((facts.plan > 0).sum()):,} of "
        f"{counted(network.edges, 'edge')}, the routes from a source to a target."
    )
    full = [
        counted(count, role)
        for role, nodes in facts.standings.items()
        if (count := int((nodes.at_maximum & ~nodes.absent).sum()))
    ]
    if facts.keeps_bounds and not (facts.absent or facts.standings["target"].short.any()):
        capped = f", with {' and '.join(full)} at the maximum" if full else ""
        text += f" Every node is within its bounds{capped}."
    yield text
    if network.routes is not None:
        least, most = network.routes
        limited = int(((least > 0) | np.isfinite(most)).sum())
        held = int(((facts.plan >= most) | ((facts.plan <= least) & (least > 0))).sum())
        yield f"Limits apply to {counted(limited, 'route')}, and hold {held:,} of them in place."


def rules(facts: Facts) -> Iterator[str]:
    """What the planner asked for, besides each node's bounds."""
    network = facts.network
    if facts.standings["target"].short.any() and facts.keeps_bounds:
        yield (
            "The minimums could not all be met. The cut was shared, so that the smallest fraction "
            "of a minimum that is met is as large as it can be."
        )
    if fairness := network.targets.terms.fairness:
        yield (
            f"The plan favours even shares, with a fairness of {number(fairness)}: the more a "
            "target already has for its weight, the less one more unit counts."
        )
    if network.pack is not None and (packed := int(np.isfinite(network.pack).sum())):
        yield f"Amounts from {counted(packed, 'source')} are in whole packs."
    elif network.options.whole_units:
        yield "Amounts are whole numbers."


def chance(subject: Subject) -> Iterator[str]:
    facts, luck = subject.facts, subject.luck
    if not facts.noised:
        yield "No noise went into this plan, so no amount is a matter of luck."
        return
    yield "Privacy comes from random noise, so the same data could have given another plan."
    if luck is None:
        yield f"How different cannot be worked out, because {subject.why_no_luck}."
        return
    text = f"The plan was made again {luck.draws} times with fresh noise. "
    if luck.moved:
        amount = facts.amount(rough(luck.moved))
        text += f"From one of those plans to the next, about {amount} went to other targets."
    else:
        text += "Every target got the same amount each time."
    if luck.moved and luck.free < luck.sent:
        text += (
            f" That is {percent(min(luck.moved / luck.free, 1))} of what the minimums leave free."
        )
    if luck.decides_routes:
        text += f" About {facts.amount(rough(luck.rerouted))} took other routes."
    if luck.unsettled:
        targets = counted(len(facts.network.target_names), "target")
        text += f" For {luck.unsettled:,} of {targets}, the amount varied by over a quarter."
    yield text
    if luck.decides or luck.decides_routes:
        remedy = "A larger ε would steady it."
        if facts.unit != "person":
            remedy = (
                "If the values are statistics about people, protecting each person, and not each "
                "whole value, takes far less noise."
            )
        yield (
            "With so much left to chance, do not read a difference between two amounts as a "
            f"difference in need. {remedy}"
        )
    if luck.rerouted:
        yield (
            "The tables give each amount's range over those plans and this one. Another run would "
            f"fall inside it about {round(10 * (luck.draws - 1) / (luck.draws + 1))} times in 10."
        )
    yield (
        "This is an estimate, and can miss a rare stroke of luck. In place of the true values it "
        "takes those that the run's public messages suggest, so it costs no privacy."
    )


def comparison(facts: Facts, changes: Changes) -> Iterator[str]:
    earlier = changes.earlier
    now, before = sent(facts), sent(earlier)
    step = float(difference(np.array(now), np.array(before)))
    more = f"{number(abs(step))} {'more' if step > 0 else 'less'} than" if step else "the same as"
    yield (
        f"This plan sends {facts.amount(now)}, which is {more} in {called(earlier)} (run "
        f"{shown(earlier.run)}). Nodes are matched by name. The tables give each one's change, "
        "and mark those that are new or gone."
    )
    if earlier.measure != facts.measure:
        yield f"Take care: the earlier plan is in {earlier.measure}, not {facts.measure}."
    if facts.noised or earlier.noised:
        yield "A change may come from fresh noise, as well as from new data, supply or bounds."


def privacy(facts: Facts) -> Iterator[str]:
    said = facts.statement
    if not facts.protected:
        yield said.meaning
        return
    levels = {spent.one for spent in facts.spent.values()} - {0.0}
    weakest = " Nodes chose different levels, and this is the weakest:" * (len(levels) > 1)
    yield f"{facts.network.mechanism.how}{weakest} {said.meaning}"
    if said.grade != "none":
        yield said.protects
    yield (
        "ε limits what anyone can learn from all that was sent. Smaller is more private, and the ε "
        "of separate runs on the same data adds up. Names, routes, bounds and costs are public."
        + " A run that ends early is counted in full."
        * (facts.plan is None)
    )
    if facts.advice:
        yield facts.advice.replace("`--mechanism input`", "the input mechanism")
