"""One party's folder, made on its own machine from the description and its own terms."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from coordinator import folder as coordinator_folder
from dpot.deployment.addresses import bind_address, is_address
from dpot.deployment.organisations import statement
from dpot.deployment.organisations.agreement import Choices, write_agreement
from dpot.deployment.organisations.consent import require_consent
from dpot.deployment.organisations.description import read_description
from dpot.deployment.organisations.holdings import require_as_on_card, write_values
from dpot.deployment.organisations.own_table import read_own_table
from dpot.deployment.organisations.statement import Line
from dpot.deployment.site.folders import require_idle
from dpot.deployment.site.ledgers import discard_copies, refusals, require_redraw
from dpot.engines.provisioning import node_configs
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig, write_config
from otnode.memory.store import spending_of
from otnode.memory.values import LONE_REDRAW, owners_notes, read_private
from otnode.model.errors import InputError
from otnode.privacy.mechanisms import mechanism_of


class Offer:
    """A description that asks no more of this folder's party than it consents to, or else an
    InputError. Nothing is written until `accept`. `config` is None for the coordinator."""

    def __init__(self, folder: Path, choices: Choices) -> None:
        if choices.listen is not None and not is_address(choices.listen):
            raise InputError("--listen must be an address and a port, as in 0.0.0.0:7001")
        self._folder, self._choices = folder, choices
        self.description = description = read_description(choices.public, choices.period)
        name, self._listen = description.party_of(folder), {}
        if (address := description.parties.addresses.get(name)) is not None:
            self._listen = {name: choices.listen or bind_address(address)}
        elif choices.listen is not None:
            raise InputError(f"nobody dials {name}, so it has no use for --listen")
        self.config: NodeConfig | None = None
        if name == COORDINATOR:
            self._lines = [*statement.of_coordinator(description, self._listen[name])]
        else:
            self._table = read_own_table(folder, choices.encoding, choices.decimal)
            self.config = self._node(name)
            self._lines = [*statement.of_node(description, self.config, self._table)]
        if (period := description.network.sources.terms.period) is not None:
            # A new period is a new draw, so only the party's own flag may bring one unasked.
            self._lines.append(Line("Period", period, "" if choices.period else None))

    @property
    def terms(self) -> list[str]:
        members = Line("Parties", f"names, keys and addresses {self.description.members_code}")
        agreed = ((one.label, one.text if one.term is None else one.term) for one in self._lines)
        return [f"{label}: {term}" for label, term in (*agreed, members[:2]) if term]

    def lines(self) -> list[Line]:
        lines, config = list(self._lines), self.config
        if (
            config
            and config.node.has_secret[0]
            and mechanism_of(config.node.terms.mechanism).protects
        ):
            spent = spending_of(self._folder / config.state, config).spent()
            lines.append(
                Line("Budget", f"{config.node.budget[0]:.6g}, of which {spent:.6g} is spent")
            )
        code = f"{self.description.check_code}: every party must see the same code"
        return [*lines, Line("Check", code)]

    def accept(self, *, redraw: bool = False) -> list[str]:
        """Returns notes that may depend on private values, and are for the owner's eyes alone."""
        folder, config = self._folder, self.config
        notes: list[str] = []
        if config is None:
            keys = {k: v for k, v in self.description.parties.keys.items() if k != COORDINATOR}
            own = coordinator_folder.CoordinatorConfig(
                self.description.network, keys, self._listen[COORDINATOR]
            )
            coordinator_folder.write_config(folder, own)
        else:
            require_idle(folder)
            notes += self._table.notes if self._table else ()
            notes += write_values(folder, self._table, self.description, config, self._choices)
            private, person = read_private(folder, config), config.node.terms.person
            if config.node.has_secret[0] and person and person.periods and not private.dated.all():
                notes.append(
                    "your data is not labelled with a period that this run has, so its ε adds to "
                    "your total whatever periods_per_person says"
                )
            if redraw:
                require_redraw({folder: config})
                discard_copies({folder: config})
                notes += [LONE_REDRAW] * bool(config.node.has_secret[0])
            write_config(folder, config)
            notes += [*owners_notes(folder, config), *refusals({folder: config})]
        write_agreement(folder, self._choices, self.terms)
        return notes

    def _node(self, name: str) -> NodeConfig:
        parties, consent = self.description.parties, self._choices.consent
        configs = node_configs(
            self.description.network, parties.keys, parties.addresses, self._listen
        )
        config = next(config for config in configs if config.name == name)
        if self._table is not None:
            require_as_on_card(self._table, self.description, config)
        if config.node.has_secret[0]:
            require_consent(config, consent)
        # A node said to hold nothing gets no budget to spend, should its folder later be edited.
        budget = 0.0 if consent.budget is None else consent.budget
        return replace(config, node=replace(config.node, budget=np.array([budget])))
