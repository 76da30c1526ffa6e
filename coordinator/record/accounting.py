"""What a run costs each node, and what that figure means. It follows from public values."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from coordinator.network.names import counted, listed
from coordinator.network.network import Network
from coordinator.record.composition import DELTA, tight_epsilon
from otnode.model.side import Side, limit_from_json, limit_to_json
from otnode.privacy.mechanisms import MECHANISMS, mechanism_of

STRONG, WEAK = 1.0, 3.0
"""Up to the first ε, a choice is made rightly under 3 times in 4. From the second, 19 in 20."""
ALMOST_NOTHING = 5.0
"""From this ε up, a choice between two values can be made rightly more than 99% of the time."""

Grade = Literal["strong", "moderate", "weak", "none", "nothing"]
"""`none` is a run that is not private, and `nothing` one with no private value."""

PROTECTS = {
    "value": (
        "The unit of privacy is the value: each private value is protected, anywhere in its "
        "declared range. Names, edges, bounds, costs and ranges are public."
    ),
    "person": (
        "The unit of privacy is the person: what is hidden is whether any one person is in the "
        "data. A node's value is NOT hidden, and may show almost exactly."
    ),
}
_GUESSES = {
    "value": ("between two values of one parameter", "pick the true one"),
    "person": ("on whether one person is in the data", "guess right"),
}


class Statement(NamedTuple):
    """All that must be said wherever a run's privacy is stated."""

    grade: Grade
    meaning: str
    protects: str
    assumptions: tuple[str, ...]
    epsilon: float
    """The largest total of any node over all runs. Infinite if the run is not private."""

    @property
    def sentences(self) -> list[str]:
        return [text for text in (self.meaning, self.protects, *self.assumptions) if text]


def grade_of(epsilon: float) -> Grade:
    if not 0 < epsilon < math.inf:
        return "none" if epsilon else "nothing"
    return "strong" if epsilon <= STRONG * (1 + 1e-9) else "moderate" if epsilon < WEAK else "weak"


def costs(side: Side, node: int) -> dict[str, float | None]:
    """None stands for no privacy at all."""
    epsilon = side.epsilon(node)
    together = mechanism_of(side.terms.mechanism).epsilon_for_all(side, node)
    return {
        "epsilon": limit_to_json(epsilon),
        "epsilon_at_delta": limit_to_json(min(epsilon, tight_epsilon(side.schedule(node)))),
        "epsilon_all_parameters": limit_to_json(together),
    }


def account(network: Network, seeded: bool, spent: Mapping[str, float | None]) -> dict[str, Any]:
    """The privacy entries of `summary.json`. `spent` is what the nodes' ledgers say."""
    nodes = {side.names[node]: costs(side, node) for side, node in network.nodes()}
    for name, total in spent.items():
        nodes[name]["epsilon_all_runs"] = total
    terms, mechanism = network.sources.terms, network.mechanism
    grade, meaning = _meaning(nodes, terms.unit, mechanism.protects, seeded)
    claims = grade not in ("none", "nothing")
    return {
        "private": mechanism.protects and not seeded and grade != "none",
        "seeded": seeded,
        "unit": terms.unit,
        "period": terms.period,
        "grade": grade,
        "meaning": f"{meaning} {mechanism.caveat}".strip(),
        "protects": PROTECTS[terms.unit] if claims or terms.person else None,
        "assumptions": list(dict.fromkeys(assumptions(*network.sides))),
        "advice": next(filter(None, map(mechanism.advice, network.sides)), None),
        "delta": DELTA,
        "epsilon": {name: entry["epsilon"] for name, entry in nodes.items()},
        "privacy": nodes,
    }


def statement(summary: Mapping[str, Any]) -> Statement:
    """Release 0.1.0 worded a summary without its ledgers, so such a one is worded again."""
    if "grade" in summary:
        grade, meaning, protects = summary["grade"], summary["meaning"], summary["protects"]
    else:
        noisy = MECHANISMS[summary["mechanism"]].protects
        grade, meaning = _meaning(summary["privacy"], "value", noisy, summary["seeded"])
        protects = PROTECTS["value"] * (grade not in ("none", "nothing"))
    epsilon = math.inf if grade == "none" else max(_totals(summary["privacy"]).values())
    return Statement(grade, meaning, protects or "", (*summary.get("assumptions", ()),), epsilon)


def assumptions(*sides: Side) -> Iterator[str]:
    """What the ε of these nodes rests on, and no node can check."""
    for side in (side for side in sides if side.has_secret.any()):
        terms, role = side.terms, side.role
        if (person := terms.person) is None:
            continue
        when = " in this period" if terms.period else ""
        yield (
            f"A person is assumed to be in the data of at most {counted(person.nodes, 'node')} "
            "(nodes_per_person)."
        )
        if person.periods is not None:
            yield (
                f"A person is assumed to be in at most {counted(person.periods, 'period')} "
                "(periods_per_person)."
            )
        if person.statistic is None and side.sensitivity is not None:
            declared = side.sensitivity[side.has_secret]
            ends = dict.fromkeys(f"{end:.4g}" for end in (declared.min(), declared.max()))
            yield (
                f"A person is assumed to move a {role}'s values by at most {' to '.join(ends)}"
                f"{when} (sensitivity)."
            )
        elif person.statistic is not None and person.statistic.enforced:
            yield "A person's rows are assumed to bear one id, which nobody else's bear."
        elif person.statistic is not None:
            yield (
                f"A person is assumed to have at most {counted(person.statistic.rows, 'row')} at "
                f"a {role}{when} (rows_per_person). A row's count is taken as that many rows."
            )
        if person.statistic is not None:
            yield "A record is assumed to be one line, with no line break in a cell."


def _totals(nodes: Mapping[str, Mapping[str, float | None]]) -> dict[str, float]:
    return {
        name: max(limit_from_json(entry.get(key, 0)) for key in ("epsilon", "epsilon_all_runs"))
        for name, entry in nodes.items()
    }


def _meaning(
    nodes: Mapping[str, Mapping[str, float | None]], unit: str, protects: bool, seeded: bool
) -> tuple[Grade, str]:
    """For the least protected node, over all the runs that its ledger knows."""
    this_run = max(limit_from_json(entry["epsilon"]) for entry in nodes.values())
    totals = _totals(nodes)
    epsilon = max(totals.values())
    if not this_run:
        return "nothing", "No node has a private value, so there is nothing to protect."
    if not protects:
        return "none", (
            "This run is NOT private: with no mechanism, the proposals give the values away."
        )
    if seeded:
        return "none", (
            "This run is NOT private: it has a seed, and whoever knows or guesses the seed can "
            f"take the noise off. Without one, ε would be {this_run:.6g}."
        )
    if math.isinf(epsilon):
        names = listed([name for name, total in totals.items() if math.isinf(total)])
        return "none", (
            f"This is NOT private over all runs: an earlier run of {names} did not protect the "
            f"{unit}, so no ε holds there. This run alone has ε = {this_run:.6g}."
        )
    opening = f"ε = {epsilon:.6g}" + " for one person" * (unit == "person")
    if epsilon > this_run * (1 + 1e-9):
        opening += f" over all runs ({this_run:.6g} for this one)"
    doubt, verb = _GUESSES[unit]
    guess = f"someone torn evenly {doubt}, who saw all that was sent,"
    if epsilon >= ALMOST_NOTHING:
        return "weak", (
            f"{opening} protects almost nothing: {guess} might be right over 99% of the time."
        )
    sure = math.ceil(1000 / (1 + math.exp(-epsilon))) / 10
    meaning = f"{opening} means that {guess} would {verb} at most {sure:g}% of the time."
    return grade_of(epsilon), meaning + " That is weak protection." * (epsilon >= WEAK)
