"""`dpot join`: make one party's folder from the public description, on that party's own terms."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from coordinator.record.accounting import ALMOST_NOTHING, costs
from dpot.cli.console import warn
from dpot.deployment.addresses import is_address
from dpot.deployment.organisations.joining import (
    Consent,
    join_as_coordinator,
    join_as_node,
    read_description,
)
from otnode.disk.log import printable
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig
from otnode.memory.ledger import Ledger
from otnode.model.errors import InputError
from otnode.model.side import Holds
from otnode.privacy.mechanisms import mechanism_of


def join(
    public: Annotated[
        Path, typer.Argument(help="A scenario folder with no private value, and parties.csv.")
    ],
    folder: Annotated[
        Path, typer.Argument(help="Your own folder, with your key and your private.json.")
    ],
    epsilon: Annotated[
        float | None, typer.Option(help="The most ε that you will spend on one run.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="The most ε that you will spend on all runs together.")
    ] = None,
    value_range: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="The public bounds on your values."),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="IP:PORT", help="Where to listen. Default: your address's port."),
    ] = None,
) -> None:
    """Set up your own node, or the coordinator, in a network that has no common operator."""
    for flag, most in (("--epsilon", epsilon), ("--budget", budget)):
        if most is not None and not most >= 0:
            raise InputError(f"{flag} must be a number, 0 or more")
    if listen is not None and not is_address(listen):
        raise InputError("--listen must be an address and a port, as in 0.0.0.0:7001")
    description = read_description(public)
    warn(description.warnings)
    name, network = description.party_of(folder), description.network
    if name == COORDINATOR:
        rows = [
            ("Party", f"the coordinator of {len(network.names):,} nodes"),
            ("Listens", join_as_coordinator(folder, description, listen)),
        ]
    else:
        consent = Consent(epsilon, budget, value_range)
        config = join_as_node(folder, description, name, consent, listen)
        rows = [*_commitments(config, Ledger(folder / config.state))]
    program = "otcoordinator" if name == COORDINATOR else "otnode run"
    rows.append(("Check", f"{description.check_code}: every party must see the same code"))
    rows.append(("Next", f"{program} {shlex.quote(str(folder))}"))
    for label, text in rows:
        typer.echo(printable(f"{label:9}{text}").replace("\n", "\\n"))


def _commitments(config: NodeConfig, ledger: Ledger) -> Iterator[tuple[str, str]]:
    node = config.node
    verb, most = "sends" if node.role == "source" else "receives", node.maximum[0]
    amount = "or more" if math.isinf(most) else f"to {most:.15g}"
    yield "Party", f"{node.role} {config.name}, which {verb} {node.minimum[0]:.15g} {amount}"
    for at, (name, contact) in enumerate(config.neighbours.items()):
        worth = f"public utility less cost {node.public[at]:.15g}"
        yield "" if at else "Edges", f"{name}, {contact.address or worth}"
    yield "Dials", f"the coordinator, {config.coordinator.address}"
    if config.listen is not None:
        yield "Listens", config.listen
    yield from _privacy(config, ledger)


def _privacy(config: NodeConfig, ledger: Ledger) -> Iterator[tuple[str, str]]:
    node, terms = config.node, config.node.terms
    if not node.has_secret[0]:
        yield "Private", "nothing: this node's proposals use no private value"
        return
    held = "one value" if node.holds[0] == Holds.NODE else "a value for each edge"
    if terms.value_range is not None:
        held += f", from {terms.value_range[0]:.15g} to {terms.value_range[1]:.15g}"
        held += f" in {terms.levels} levels" if terms.levels else ""
    yield "Private", f"{held} ({terms.utility} utility)"
    mechanism = mechanism_of(terms.mechanism)
    if not mechanism.protects:
        yield "Privacy", "NONE: the proposals give the values away"
        return
    epsilon, together = node.epsilon(0), costs(node, 0)["epsilon_all_parameters"]
    each = "randomised copy" if mechanism.keeps_copy else "run"
    text = f"`{mechanism.name}`, ε = {epsilon:.6g} for each {each}"
    yield "Privacy", text + f" ({together:.6g} for all values together)" * (together != epsilon)
    if epsilon >= ALMOST_NOTHING:
        yield "", "An ε this large protects almost nothing."
    yield "Budget", f"{node.budget[0]:.6g}, of which {ledger.spent:.6g} is spent"
