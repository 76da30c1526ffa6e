"""`dpot deploy`: a folder for each node, and a compose file that starts them."""

import shlex
from pathlib import Path
from typing import Annotated, Unpack

import typer

from coordinator.record.accounting import account, statement
from dpot.checking import check
from dpot.cli import options
from dpot.cli.console import say, warn
from dpot.deployment.containers.compose import (
    COMPOSE_FILE,
    START,
    container_addresses,
    deployment_file,
    host_warnings,
    name_project,
)
from dpot.deployment.containers.image import IMAGE_FOLDER, write_context
from dpot.deployment.parties import read_addresses
from dpot.deployment.site.folders import require_own_terms_kept, write_folders
from dpot.deployment.site.ledgers import edits, refusals, totals
from dpot.deployment.site.register import COORDINATOR_FOLDER, NODES, node_folders
from dpot.model.settings import Overrides
from dpot.reading import load
from dpot.results.private_folder import write_order
from otnode.disk.files import replacing
from otnode.model.errors import InputError


@options.with_setting_flags
def deploy(
    scenario: options.ScenarioArgument,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FOLDER",
            help="A new folder, or an earlier deployment, whose keys, ledgers and runs are kept.",
        ),
    ],
    addresses: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table of role, name and address, to start the nodes without compose.",
        ),
    ] = None,
    seed: options.SeedFlag = None,
    redraw: Annotated[
        bool, typer.Option("--redraw", help="Have every node draw a new copy, and pay for it.")
    ] = False,
    **settings: Unpack[Overrides],
) -> None:
    """Write a folder for each node, and a compose file that starts them in containers."""
    loaded = load(scenario, period=settings.get("period")).with_settings(**settings)
    checked = check(loaded)
    require_own_terms_kept(loaded)
    warn(checked.warnings)
    network = checked.prepared.network
    dialled = read_addresses(addresses, loaded) if addresses else container_addresses(network)
    try:
        nodes = write_folders(out, checked.prepared, dialled, seed, redraw=redraw)
        if checked.prepared.order is not None:
            write_order(out, checked.prepared.order, network)
        if addresses is None:
            write_context(out / IMAGE_FOLDER)
            with replacing(out / COMPOSE_FILE) as file:
                file.write(deployment_file(network, node_folders(out, network)))
            name_project(out)
            warn(host_warnings(network))
        else:  # its containers could not reach these addresses
            (out / COMPOSE_FILE).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}") from None
    warn([*edits(nodes), *refusals(nodes)])
    start = f"cd {shlex.quote(str(out))} && {START}"
    if addresses is not None:
        coordinator = shlex.quote(str(out / COORDINATOR_FOLDER))
        start = f"otnode FOLDER for each of them, and otcoordinator {coordinator}"
    lines = [
        f"Wrote {len(nodes):,} nodes' folders in {out / NODES}. They hold keys and private values.",
        *statement(account(network, seed is not None, totals(nodes))).sentences,
        f"Next: {start}",
    ]
    say("\n".join(lines))
