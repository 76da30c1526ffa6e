"""An audit's findings, for a terminal."""

from collections.abc import Iterator

from coordinator.record.wording import LABEL, row
from dpot.audit import AUDIT_FILE, Audit
from dpot.audit.claim.lower_bound import CONFIDENCE
from dpot.audit.scoring import NEAR
from dpot.model.problems import quoted
from dpot.results.private_folder import PRIVATE


def describe(audit: Audit) -> str:
    lines = [
        row("" if at else label, text)
        for label, texts in (
            ("Note", audit.notes),
            ("Attack", _attack(audit)),
            ("Claim", _claim(audit)),
        )
        for at, text in enumerate(texts)
    ]
    lines.append(f"{'Files':{LABEL}}{audit.folder / AUDIT_FILE}")
    if audit.scores:
        path = audit.folder / PRIVATE / AUDIT_FILE
        lines.append(f"{'':{LABEL}}From private values, so not to be passed on: {path}")
    return "\n".join(lines)


def _attack(audit: Audit) -> Iterator[str]:
    if not audit.estimates:
        return
    count, rounds = sum(len(one.parameters) for one in audit.estimates), audit.estimates[0].rounds
    yield (
        f"An eavesdropper estimated {count:,} private value{'s' * (count != 1)} from "
        f"{rounds:,} round{'s' * (rounds != 1)}."
        + ("" if audit.scores else " Give --scenario to see how close it came.")
    )
    for estimates in audit.estimates:
        role, terms = estimates.side.role, estimates.side.terms
        if score := audit.scores.get(role):
            how = "exactly" if terms.levels and terms.value_range else f"to {NEAR:.0%} of the range"
            yield (
                f"{role.capitalize()}s: {score.recovered:.0%} recovered {how} (guessing: "
                f"{score.recovered_by_guessing:.0%}), typical error {score.error:.3g} "
                f"(guessing: {score.error_by_guessing:.3g})."
            )


def _claim(audit: Audit) -> Iterator[str]:
    if not audit.bounds:
        return
    rounds = audit.network.noisy_rounds
    what = "the first round's ε" if rounds > 1 else "the run's ε"
    if person := audit.network.sources.terms.person:
        what = "one person's ε" + f" at one of their {person.nodes} nodes" * (person.nodes > 1)
    yield f"Lower bounds on {what}, each with {CONFIDENCE:.1%} confidence:"
    for bound in audit.bounds:
        if bound.refutes:
            verdict = "REFUTED"
        elif bound.claim < bound.ceiling:
            verdict = "not refuted"
        else:
            verdict = f"too large to test, as these trials can show {bound.ceiling:.1f} at most"
        yield (
            f"{quoted(bound.node)} ({bound.role}, values {bound.values}): at least "
            f"{max(bound.bound, bound.node_bound):.3f}, claimed {bound.claim:.4g}: {verdict}."
        )
        yield from (f"{fault.capitalize()}." for fault in bound.faults)
    if rounds > 1:
        yield f"The total over {rounds:,} rounds is not measured: it is the sum of their claims."
