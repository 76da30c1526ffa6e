"""Write a whole deployment's folders, for an operator who holds every private value."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from coordinator.folder import CoordinatorConfig, write_config
from dpot.checking.preparation import Prepared
from dpot.deployment.addresses import bind_address
from dpot.deployment.site.ledgers import Homes, discard_copies, remember_values, require_redraw
from dpot.deployment.site.register import COORDINATOR_FOLDER, RUNS, enrol
from dpot.engines.provisioning import node_configs, private_values, write_node
from dpot.model.problems import at_rows, quoted
from dpot.model.scenario import Nodes, Scenario
from otnode.disk.files import locked
from otnode.link.keys import public_key
from otnode.link.wire import COORDINATOR
from otnode.memory.folder import NodeConfig
from otnode.model.errors import InputError
from otnode.privacy.mechanisms import mechanism_of


def require_own_terms_kept(scenario: Scenario) -> None:
    """A local run may turn every node's noise off. A deployment may not."""
    if not mechanism_of(scenario.settings.chosen_mechanism).protects:
        problems = _with_own_terms(scenario.sources) + _with_own_terms(scenario.targets)
        if problems:
            raise InputError(*problems)


def write_folders(
    folder: Path,
    prepared: Prepared,
    addresses: Mapping[str, str],
    seed: int | None,
    *,
    redraw: bool = False,
) -> Homes:
    """Returns the nodes by their folders. Keys, charges and runs are left alone."""
    network = prepared.network
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        homes = {name: folder / home for name, home in enrol(folder, network).items()}
        for home in homes.values():
            require_idle(home)
        (folder / RUNS).mkdir(exist_ok=True)
        everyone = {COORDINATOR: folder / COORDINATOR_FOLDER, **homes}
        keys = {name: _key(home) for name, home in everyone.items()}
        listen = {name: bind_address(address) for name, address in addresses.items()}
        configs = node_configs(network, keys, addresses, listen)
        nodes = {homes[config.name]: replace(config, seed=seed) for config in configs}
        if redraw:
            require_redraw(nodes)
        remember_values(nodes)
        private = private_values(prepared)
        for home, config in nodes.items():
            # Made now, it is the operator's: one made by a container might not be theirs to remove.
            (home / config.state).mkdir(exist_ok=True)
            write_node(home, config, private[config.name])
        if redraw:
            discard_copies(nodes)
        del keys[COORDINATOR]
        # Last, so that it marks a deployment that is whole.
        config_of_all = CoordinatorConfig(network, keys, listen[COORDINATOR])
        write_config(folder / COORDINATOR_FOLDER, config_of_all)
    return nodes


def require_idle(home: Path) -> None:
    """A node that was restarted with other settings could not finish the run it has paid for."""
    state = home / NodeConfig.state
    if state.is_dir():
        try:
            with locked(state):
                return
        except InputError:
            raise InputError(f"{home}: this node is running. Let it end, or stop it") from None


def _key(home: Path) -> str:
    home.parent.mkdir(exist_ok=True)
    home.mkdir(mode=0o700, exist_ok=True)
    return public_key(home)


def _with_own_terms(nodes: Nodes) -> list[str]:
    has_beta = np.array([beta is not None for beta in nodes.beta], dtype=np.bool_)
    return at_rows(
        nodes.origin,
        np.flatnonzero(has_beta | ~np.isnan(nodes.epsilon) | np.isfinite(nodes.budget)),
        lambda row: (
            f"{quoted(nodes.names[row])} has its own beta, epsilon or budget, which a deployment "
            "with no privacy would break. Choose a mechanism, or clear that cell"
        ),
    )
