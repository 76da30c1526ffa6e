"""The report's banner, and its result in a few sentences."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from coordinator.network.network import BOUND_TOLERANCE
from coordinator.record.accounting import ALMOST_NOTHING
from dpot.report.facts import Facts, Truth, on_bounds
from dpot.results.text import counted, number, shown
from otnode.model.groups import Floats

_ENDINGS = {
    "not_converged": "The nodes did not reach agreement",
    "refused": "The run was refused",
    "interrupted": "The run was interrupted",
}


class Banner(NamedTuple):
    kind: Literal["public", "weak", "private"]
    title: str
    text: str


def banner(facts: Facts) -> Banner:
    """Whether this page may be passed on."""
    if not facts.has_secrets:
        return Banner("public", "Public values only", "No node in this run has a private value.")
    if facts.truth is not None:
        text = "No ε covers the true utilities or the central planner's plan. Do not pass this on."
        return Banner("private", "Contains private values", text)
    if not facts.protected:
        cause = "had a seed" if facts.network.mechanism.protects else "had no privacy mechanism"
        return Banner(
            "private",
            "Not private",
            f"This run {cause}, so the plan and the logs below can give private values away. "
            "Share this page only with those who may know them.",
        )
    epsilon = max(spent.one for spent in facts.spent.values())
    text = (
        f"Timings aside, this page reveals no more about any one private value than ε = "
        f"{epsilon:.6g} allows. {facts.network.mechanism.caveat}"
    ).strip()
    if epsilon >= ALMOST_NOTHING:
        return Banner(
            "weak",
            "Public values only, but weak privacy",
            f"{text} That is very little protection.",
        )
    return Banner("public", "Public values only", text)


def opening(facts: Facts) -> list[str]:
    """One paragraph to an item."""
    paragraphs = [
        _no_plan(facts) if facts.plan is None else " ".join(_plan(facts, facts.plan)),
        " ".join(_privacy(facts)),
    ]
    return paragraphs if facts.truth is None else [*paragraphs, _worth(facts.truth)]


def _parties(facts: Facts) -> str:
    sources, targets = facts.network.source_names, facts.network.target_names
    return f"{counted(len(sources), 'source')} and {counted(len(targets), 'target')}"


def _no_plan(facts: Facts) -> str:
    ending = _ENDINGS.get(facts.status, "The run failed")
    return (
        f"There is no plan. {ending} after {counted(facts.rounds, 'round')} among "
        f"{_parties(facts)}. The reason given: {shown(facts.reason, 1000)}."
    )


def _plan(facts: Facts, plan: Floats) -> Iterator[str]:
    network = facts.network
    yield (
        f"{_parties(facts)} agreed on a plan in {counted(facts.rounds, 'round')}. It moves "
        f"{number(plan.sum())} units along {int((plan > 0).sum()):,} of "
        f"{counted(network.edges, 'edge')}."
    )
    # The plan as read back, so that an edited plan.csv is not vouched for.
    excess = network.violation(plan)
    if excess > BOUND_TOLERANCE or plan.min() < 0:
        yield "It does NOT keep every bound: plan.csv has been changed since the run."
        return
    full = [
        counted(count, side.role)
        for side in network.sides
        if (count := int(on_bounds(side, network.totals(side, plan))[1].sum()))
    ]
    capped = f", with {' and '.join(full)} at the maximum" if full else ""
    yield f"Every node is within its bounds{capped}."
    if empty := int((network.totals(network.targets, plan) <= 0).sum()):
        yield f"Nothing goes to {counted(empty, 'target')}."


def _privacy(facts: Facts) -> Iterator[str]:
    if facts.protected:
        yield facts.network.mechanism.how
        if len({spent.one for spent in facts.spent.values()} - {0.0}) > 1:
            yield "Nodes chose different levels, and this is the weakest:"
    yield facts.meaning


def _worth(truth: Truth) -> str:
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
