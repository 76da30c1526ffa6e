"""`docker-compose.yml`, for Compose 1.29 and v2. Only file stems enter it, never a name."""

from collections.abc import Mapping
from pathlib import Path

from coordinator.network.names import file_stems
from coordinator.network.network import Network
from dpot.checking.preparation import prepare
from dpot.deployment.image import IMAGE_FOLDER
from dpot.deployment.register import COORDINATOR_FOLDER, NODES, RUNS
from dpot.deployment.sharing import CONTAINER_ID
from dpot.engines.provisioning import listeners
from dpot.model.builtin import paper
from otnode.link.wire import COORDINATOR

COMPOSE_FILE = "docker-compose.yml"
PAPER_FOLDER = "paper-deployment"
_PORT = 7000

_SERVICES = """\
# {title}
# Start it with: docker compose up --build
# Written by dpot, which replaces it whole. Put changes in docker-compose.override.yml.

x-confined: &confined
  image: ${{DPOT_IMAGE:-dpot:local}}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

# The operator's two one-shot services. They see every folder and have no network. They run as
# root, because only root can pass files between the user and the containers.
x-operator: &operator
  <<: *confined
  user: "0:0"
  cap_add: [CHOWN, DAC_OVERRIDE, FOWNER]
  network_mode: none
  working_dir: /host
  volumes:
    - {folder}:{mounted}
    - ./{compose_file}:/owner:ro

x-party: &party
  <<: *confined
  user: "{container_id}:{container_id}"
  networks: [nodes]
  # A lookup for a peer that is down must fail at once, and must not leave this machine.
  # With ndots set, Docker answers for a name with no dot itself. Any other meets a dead end.
  dns: [127.0.0.1]
  dns_search: ["."]
  dns_opt: ["ndots:1", "timeout:1", "attempts:1"]
  # With --exit-zero, only a crash counts as a failure.
  restart: on-failure:20

x-node: &node
  <<: *party
  command: [otnode, run, /node, --exit-zero]
  depends_on:
    setup: {{condition: service_completed_successfully}}
    coordinator: {{condition: service_started}}

networks:
  nodes:
    internal: true

services:
  setup:
    <<: *operator
    build:
      context: {context}
      args:
        BASE_IMAGE: ${{DPOT_BASE_IMAGE:-python:3.11-slim}}
    command: [python3, -m, dpot.deployment, {setup}, {shown}, /owner]

  result:
    <<: *operator
    command: [python3, -m, dpot.deployment, result, {shown}, /owner]
    depends_on:
      setup: {{condition: service_completed_successfully}}

  coordinator:
    <<: *party
    hostname: {coordinator_host}
    networks: {{nodes: {{aliases: [{coordinator_host}]}}}}
    command: [otcoordinator, /coordinator, --runs, /runs, --exit-zero]
    volumes:
      - {folder}/{coordinator_folder}:/coordinator
      - {folder}/{runs}:/runs
    depends_on:
      setup: {{condition: service_completed_successfully}}
"""


def container_addresses(network: Network) -> dict[str, str]:
    return {name: f"{host}:{_PORT}" for name, host in _hosts(network).items()}


def deployment_file(network: Network, homes: Mapping[str, Path]) -> str:
    """For the deployment's own folder. `homes` are the nodes' folders, relative to that."""
    title = "A dpot network: a container for each node, and one for the coordinator."
    return _file(network, homes, title, ".", f"./{IMAGE_FOLDER}", "setup")


def root_file() -> str:
    """For the top of the repository, where the set-up service first has to make the folders."""
    network = prepare(paper()).network
    homes = {name: Path(NODES, stem) for name, stem in file_stems(network.names).items()}
    title = f"The paper's study, with a container for each node. Results: {PAPER_FOLDER}/{RUNS}/"
    return _file(network, homes, title, f"./{PAPER_FOLDER}", ".", "setup-paper")


def service_names(network: Network) -> dict[str, str]:
    """Compose takes a key that begins with "x-" for an extension. No stem holds a dot."""
    stems = file_stems(network.names)
    return {name: "node." * stem.startswith("x-") + stem for name, stem in stems.items()}


def _hosts(network: Network) -> dict[str, str]:
    """Not the service's name: a resolver reads 007 as an address, and localhost as itself. The
    ending is one that `file_stems` keeps from names. With a dot, Docker would forward a lookup."""
    return {
        name: "coordinator" if name == COORDINATOR else f"source-{at}--0000000000"
        for at, name in enumerate(listeners(network))
    }


def _file(
    network: Network, homes: Mapping[str, Path], title: str, folder: str, context: str, setup: str
) -> str:
    hosts = _hosts(network)
    parts = [
        _SERVICES.format(
            title=title,
            folder=folder,
            # Under the same relative path as on the host, so that messages name the user's files.
            mounted=Path("/host", folder),
            shown=f'"{Path(folder)}"',
            compose_file=COMPOSE_FILE,
            container_id=CONTAINER_ID,
            context=context,
            setup=setup,
            coordinator_host=hosts[COORDINATOR],
            coordinator_folder=COORDINATOR_FOLDER,
            runs=RUNS,
        )
    ]
    for name, service in service_names(network).items():
        lines = [f'  "{service}":', "    <<: *node"]
        if name in hosts:
            lines.append(f"    hostname: {hosts[name]}")
            lines.append(f"    networks: {{nodes: {{aliases: [{hosts[name]}]}}}}")
        lines.append(f'    volumes: ["{folder}/{homes[name]}:/node"]')
        parts.append("\n".join(lines) + "\n")
    return "\n".join(parts)
