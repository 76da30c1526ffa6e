"""Whether a page may be passed on, and what it protects."""

import math
from typing import Literal, NamedTuple

from coordinator.record.accounting import grade_of
from dpot.report.study.facts import Facts
from dpot.results.text import number, rounded_up

Kind = Literal["public", "moderate", "weak", "private"]

_GRADED: dict[str, tuple[Kind, str]] = {
    "strong": ("public", "Public values only"),
    "moderate": ("moderate", "Public values only, with moderate privacy"),
    "weak": ("weak", "Public values only, but weak privacy"),
}
_SHARE = "Share this page only with those who may know them."


class Banner(NamedTuple):
    """`epsilon` is what the banner is graded by: the total over all runs, and all on the page."""

    kind: Kind
    title: str
    text: str
    epsilon: float = math.inf


def banner(facts: Facts, earlier: Facts | None = None) -> Banner:
    """A page that shows an `earlier` plan too is no more private than the two runs together."""
    runs = [run for run in (facts, earlier) if run is not None and run.has_secrets]
    if earlier is not None and earlier.run == facts.run:
        runs = runs[:1]
    if not runs:
        return Banner("public", "Public values only", "No node in this run has a private value.", 0)
    if facts.truth is not None and facts.has_secrets:
        text = "No ε covers the true utilities or the central planner's plan. Do not pass this on."
        return Banner("private", "Contains private values", text)
    for run in runs:
        if cause := _exposure(run, "This run" if run is facts else "The earlier run"):
            return Banner("private", "Not private", f"{cause} {_SHARE}")
    if len({run.unit for run in runs}) > 1:
        cause = "The two runs protect different units, so neither's ε covers the private values."
        return Banner("private", "Not private", f"{cause} {_SHARE}")
    # Nodes may have been renamed, and two ledgers need not be the same one: so the worst adds up.
    on_page = math.fsum(run.revealed for run in runs)
    total = max(run.statement.epsilon for run in runs)
    epsilon = max(on_page, total)
    what = "any one person" if runs[0].unit == "person" else "any one private value"
    page = "Timings aside, this page" if facts.timed else "This page"
    text = f"{page} reveals no more about {what} than ε = {_figure(on_page)} allows"
    text += ", for its two runs together." if len(runs) > 1 else "."
    if _figure(epsilon) != _figure(on_page):
        text += f" With all earlier runs, the total is ε = {_figure(epsilon)}."
    elif total < on_page and all(any(one.all_runs for one in run.spent.values()) for run in runs):
        text += f" If both kept the same ledger, the total is only ε = {_figure(total)}."
    kind, title = _GRADED[grade_of(epsilon)]
    remarks = [
        "The nodes' own values are not hidden." * (runs[0].unit == "person"),
        "That is very little protection." * (kind == "weak"),
        *{run.network.mechanism.caveat: None for run in runs},
    ]
    return Banner(kind, title, " ".join([text, *filter(None, remarks)]), epsilon)


def _exposure(run: Facts, called: str) -> str:
    if not run.protected:
        cause = "had a seed" if run.noised else "had no privacy mechanism"
        return f"{called} {cause}, so what is shown here can give private values away."
    if math.isinf(run.statement.epsilon):
        return (
            f"{called} added noise, but a run before it did not protect the private values, so "
            "no ε covers them."
        )
    return ""


def _figure(epsilon: float) -> str:
    return number(rounded_up(epsilon))
