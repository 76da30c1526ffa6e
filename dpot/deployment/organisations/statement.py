"""What a description asks of one party, in the lines that it reads before it takes part."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import NamedTuple

from coordinator.network.names import listed
from coordinator.network.network import Network
from coordinator.record.accounting import ALMOST_NOTHING, PROTECTS, assumptions, costs
from coordinator.record.wording import LABEL, row
from dpot.deployment.organisations.description import Description
from dpot.deployment.organisations.own_table import OwnTable
from dpot.model.settings import Settings
from dpot.model.terms import statistic_of
from otnode.allocation import typed_names
from otnode.memory.folder import NodeConfig
from otnode.model.side import Holds, Side
from otnode.privacy.mechanisms import mechanism_of

_SENTENCES = ("Unit", "Assumes")


class Line(NamedTuple):
    """`term` is what the party agrees to, if that is less than the whole `text`. What its own
    table or flags say needs no agreeing."""

    label: str
    text: str
    term: str | None = None


def laid_out(lines: Iterable[Line]) -> str:
    """A line break in a name must not be able to pass for a term of its own."""
    rows, last = [], ""
    for label, text, _ in lines:
        wrap = row if label in _SENTENCES else f"{{:{LABEL}}}{{}}".format
        rows.append(wrap("" if label == last else label, text.replace("\n", "\\n")))
        last = label
    return "\n".join(rows)


def of_node(description: Description, config: NodeConfig, table: OwnTable | None) -> Iterator[Line]:
    node = config.node
    party = f"{node.role} {config.name}"
    verb = "sends" if node.role == "source" else "receives"
    text = f"{party}, which {verb} {_between(node.minimum[0], node.maximum[0])}"
    if (short := description.network.shortfall.get(config.name)) is not None:
        text += f" (its minimum is lowered by {short:.6g}, to share a shortage)"
    yield Line("Party", text, None if table is None else party)
    yield from _edges(config, table)
    yield Line("Dials", f"the coordinator, {config.coordinator.address}")
    if config.listen is not None:
        yield Line("Listens", config.listen)
    if node.has_secret[0]:
        yield from _held(description, node)
        yield from _privacy(node)
    else:
        yield Line("Private", "nothing: this node's proposals use no private value")
    yield from _solver(description.network)


def of_coordinator(description: Description, listen: str) -> Iterator[Line]:
    network = description.network
    yield Line("Party", f"the coordinator of {len(network.names):,} nodes")
    yield Line("Listens", listen)
    epsilon = max(side.epsilon(node) for side, node in network.nodes())
    text = f"`{network.mechanism.name}`, ε up to {epsilon:.6g} for one {network.sources.terms.unit}"
    yield Line("Privacy", "NONE" if math.isinf(epsilon) else text)
    yield from _solver(network)


def _edges(config: NodeConfig, table: OwnTable | None) -> Iterator[Line]:
    node, typed = config.node, typed_names(config)[1:]
    rows = {} if table is None else table.of_period(node.terms.period, typed)
    for at, (name, contact) in enumerate(config.neighbours.items()):
        stated = rows[typed[at]].entry.numbers if typed[at] in rows else {}
        worth = f"public utility less cost {node.public[at]:.15g}"
        least, most = (ends[at] for ends in node.routes) if node.routes else (0, math.inf)
        text = f"{name}, {contact.address or worth}"
        text += f", carrying {_between(least, most)}" if least or most < math.inf else ""
        numbers = {"cost": 0.0 - node.public[at], "min": least, "max": most}
        unstated = [f"{key} {one:.15g}" for key, one in numbers.items() if one != stated.get(key)]
        unstated = [one for one in unstated if one not in ("cost 0", "min 0", "max inf")]
        yield Line("Edges", text, ", ".join(filter(None, [name, contact.address, *unstated])))


def _held(description: Description, node: Side) -> Iterator[Line]:
    terms = node.terms
    held = "one value" if node.holds[0] == Holds.NODE else "a value for each edge"
    if terms.value_range is not None:
        held += f", from {terms.value_range[0]:.15g} to {terms.value_range[1]:.15g}"
        held += f" in {terms.levels} levels" if terms.levels else ""
    yield Line("Private", f"{held} ({terms.utility} utility)")
    if description.scenario.recorded(node.role):
        yield from _records(description.scenario.settings, node)


def _records(settings: Settings, node: Side) -> Iterator[Line]:
    statistic = node.terms.statistic or statistic_of(settings, enforced=False)
    text = f"the {statistic.kind} of your records"
    if statistic.kind != "count":
        text += f", each clamped to {statistic.low:.15g} to {statistic.high:.15g}"
    if statistic.per is not None and node.population is not None:
        text += f", per {statistic.per:.15g} of a population of {node.population[0]:.15g}"
    yield Line("Records", text)
    if statistic.enforced:
        yield Line("Records", f"a person's rows past {statistic.rows} in a period are dropped")
    for column, headings in (settings.record_columns or {}).items():
        if column == "count":  # the party's own flag says which that is
            continue
        names = [headings] if isinstance(headings, str) else list(headings)
        yield Line("Records", f"{column} is read from your column {listed(names, len(names))}")
    if statistic.memory or statistic.explore:
        yield Line("Records", f"memory {statistic.memory:g}, explore {statistic.explore:g}")


def _privacy(node: Side) -> Iterator[Line]:
    terms, mechanism = node.terms, mechanism_of(node.terms.mechanism)
    if not mechanism.protects:
        yield Line("Privacy", "NONE: the proposals give the values away")
        return
    epsilon, together = node.epsilon(0), costs(node, 0)["epsilon_all_parameters"]
    each = "randomised copy" if mechanism.keeps_copy else "run"
    text = f"`{mechanism.name}`, ε = {epsilon:.6g}{' for one person,' * bool(terms.person)}"
    text += f" for each {each}"
    text += f" ({together:.6g} for all values together)" * (together != epsilon)
    yield Line("Privacy", text)
    if terms.noisy_rounds:
        betas = listed([f"{beta:.6g}" for beta in node.level[0]])
        yield Line("Privacy", f"{terms.noisy_rounds:,} noisy round(s), with β = {betas}")
    if epsilon >= ALMOST_NOTHING:
        yield Line("Privacy", "An ε this large protects almost nothing.")
    yield Line("Unit", PROTECTS[terms.unit], terms.unit)
    for sentence in assumptions(node):
        yield Line("Assumes", sentence)


def _solver(network: Network) -> Iterator[Line]:
    options = asdict(network.options)
    eta = "η tuned" if options["eta"] is None else f"η = {options['eta']:.6g}"
    chosen = [f"local solver {network.sources.terms.local_solver}", eta]
    chosen += [f"fairness {omega:.6g}"] if (omega := network.targets.terms.fairness) else []
    chosen += ["whole units"] * options["whole_units"] + ["packs"] * (network.pack is not None)
    chosen += ["minimums are lowered in a shortage"] * (options["shortage"] == "share")
    chosen += ["a node that stays away is left out"] * (options["absent"] == "drop")
    term = ", ".join(chosen)
    yield Line("Solver", f"{term}, timeout {options['timeout']:g} s", term)


def _between(least: float, most: float) -> str:
    return f"{least:.15g} " + ("or more" if math.isinf(most) else f"to {most:.15g}")
