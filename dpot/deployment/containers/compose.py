"""`docker-compose.yml`, for Compose 1.29 and v2. Only file stems enter it, never a name."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path, PurePath, PurePosixPath

from coordinator.network.names import file_stems
from coordinator.network.network import Network
from dpot.checking.preparation import prepare
from dpot.deployment.containers.image import IMAGE_FOLDER
from dpot.deployment.containers.sharing import CONTAINER_ID
from dpot.deployment.site.register import COORDINATOR_FOLDER, NODES, RUNS
from dpot.engines.provisioning import listeners
from dpot.model.builtin import paper
from otnode.link.wire import COORDINATOR

COMPOSE_FILE = "docker-compose.yml"
PAPER_FOLDER = "paper-deployment"
START = "docker compose build && docker compose run --rm result"
_PORT = 7000
_PROJECT = "COMPOSE_PROJECT_NAME"
_NEIGHBOUR_TABLE = 1024

_SERVICES = """\
# {title}
# Start it with: {start}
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
  # With z, a host that runs SELinux lets containers use the files.
  volumes:
    - {folder}:{mounted}:z
    - ./{compose_file}:/owner:ro,z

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
  command: [otnode, run, /node, --brief, --exit-zero]
  depends_on: &after
    setup: {{condition: service_completed_successfully}}
    coordinator: {{condition: service_started}}
{small}
networks:
  nodes:
    internal: true

services:
  setup:
    <<: *operator
    build: &build
      context: {context}
      args:
        BASE_IMAGE: ${{DPOT_BASE_IMAGE:-python:3.11-slim}}
    command: [python3, -m, dpot.deployment, {setup}, {shown}, /owner]

  coordinator:
    <<: *party
    hostname: {coordinator_host}
    networks: {{nodes: {{aliases: [{coordinator_host}]}}}}
    command: [otcoordinator, /coordinator, --runs, /runs, --brief, --exit-zero]
    volumes:
      - {folder}/{coordinator_folder}:/coordinator:z
      - {folder}/{runs}:/runs:z
    depends_on:
      setup: {{condition: service_completed_successfully}}
"""

_SMALL = """
# One node builds the small image, and the others wait for it.
x-small-node: &small-node
  <<: *node
  image: ${{DPOT_IMAGE:-dpot:local}}-node
  depends_on:
    <<: *after
    "{builder}": {{condition: service_started}}
"""

_RESULT = """\
  # It depends on everything, so that running it alone is a whole run, with the run's exit status.
  result:
    <<: *operator
    command: [python3, -m, dpot.deployment, result, "{folder}", /owner]
    depends_on:
      <<: *after
"""


def container_addresses(network: Network) -> dict[str, str]:
    return {name: f"{host}:{_PORT}" for name, host in _hosts(network).items()}


def deployment_file(network: Network, homes: Mapping[str, PurePath]) -> str:
    """For the deployment's own folder. `homes` are the nodes' folders, relative to that."""
    title = "A dpot network: a container for each node, and one for the coordinator."
    return _file(network, homes, title, ".", f"./{IMAGE_FOLDER}", "setup")


def root_file() -> str:
    """For the top of the repository, where the set-up service first has to make the folders."""
    network = prepare(paper()).network
    homes = {name: Path(NODES, stem) for name, stem in file_stems(network.names).items()}
    title = f"The paper's study, with a container for each node. Results: {PAPER_FOLDER}/{RUNS}/"
    return _file(network, homes, title, f"./{PAPER_FOLDER}", ".", "setup-paper")


def name_project(folder: Path) -> None:
    """Compose names its project after the folder's ASCII letters. With none it fails, and with few
    it takes one deployment for another. Compose 1.29 reads a name from `.env` alone."""
    place, settings = folder.resolve(), folder / ".env"
    if re.fullmatch(r"[A-Za-z0-9][ -~]*", place.name):
        return
    if not settings.exists() or _PROJECT.encode() not in settings.read_bytes():
        digest = hashlib.sha256(bytes(place)).hexdigest()
        with settings.open("a", encoding="utf-8", newline="") as file:
            file.write(f"\n{_PROJECT}=dpot-{digest[:10]}\n")


def host_warnings(network: Network) -> list[str]:
    """Both ends of each link take an entry in the host's one table of neighbours."""
    entries = 2 * (network.edges + len(network.names))
    if entries <= 0.9 * _NEIGHBOUR_TABLE:
        return []
    return [
        f"these containers need about {entries:,} entries in the Docker host's neighbour table, "
        f"which holds {_NEIGHBOUR_TABLE:,} by default, and links fail when it is full. On that "
        f"host, run: sysctl net.ipv4.neigh.default.gc_thresh3={2 * entries}"
    ]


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
    network: Network,
    homes: Mapping[str, PurePath],
    title: str,
    folder: str,
    context: str,
    setup: str,
) -> str:
    hosts, services = _hosts(network), service_names(network)
    # A node that solves with cvxpy needs the large image.
    small = [name for side in network.sides if side.terms.solved_exactly for name in side.names]
    kinds = dict.fromkeys(services, "node") | dict.fromkeys(small, "small-node")
    parts = [
        _SERVICES.format(
            title=title,
            start=START,
            folder=folder,
            # Under the same relative path as on the host, so that messages name the user's files.
            mounted=PurePosixPath("/host", folder),
            shown=f'"{PurePosixPath(folder)}"',
            compose_file=COMPOSE_FILE,
            container_id=CONTAINER_ID,
            small=_SMALL.format(builder=services[small[0]]) if small else "",
            context=context,
            setup=setup,
            coordinator_host=hosts[COORDINATOR],
            coordinator_folder=COORDINATOR_FOLDER,
            runs=RUNS,
        )
    ]
    for name, service in services.items():
        lines = [f'  "{service}":', f"    <<: *{kinds[name]}"]
        if name in small[:1]:
            lines += ["    build: {<<: *build, target: node}", "    depends_on: *after"]
        if name in hosts:
            lines.append(f"    hostname: {hosts[name]}")
            lines.append(f"    networks: {{nodes: {{aliases: [{hosts[name]}]}}}}")
        lines.append(f'    volumes: ["{folder}/{homes[name].as_posix()}:/node:z"]')
        parts.append("\n".join(lines) + "\n")
    started = (f'      "{name}": {{condition: service_started}}\n' for name in services.values())
    return "\n".join([*parts, _RESULT.format(folder=PurePosixPath(folder)) + "".join(started)])
