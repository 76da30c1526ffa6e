# The paper's study, with a container for each node. Results: paper-deployment/runs/
# Start it with: docker compose build && docker compose run --rm result
# Written by dpot, which replaces it whole. Put changes in docker-compose.override.yml.

x-confined: &confined
  image: ${DPOT_IMAGE:-dpot:local}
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
    - ./paper-deployment:/host/paper-deployment:z
    - ./docker-compose.yml:/owner:ro,z

x-party: &party
  <<: *confined
  user: "65532:65532"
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
    setup: {condition: service_completed_successfully}
    coordinator: {condition: service_started}

# One node builds the small image, and the others wait for it.
x-small-node: &small-node
  <<: *node
  image: ${DPOT_IMAGE:-dpot:local}-node
  depends_on:
    <<: *after
    "S1": {condition: service_started}

networks:
  nodes:
    internal: true

services:
  setup:
    <<: *operator
    build: &build
      context: .
      args:
        BASE_IMAGE: ${DPOT_BASE_IMAGE:-python:3.11-slim}
    command: [python3, -m, dpot.deployment, setup-paper, "paper-deployment", /owner]

  coordinator:
    <<: *party
    hostname: coordinator
    networks: {nodes: {aliases: [coordinator]}}
    command: [otcoordinator, /coordinator, --runs, /runs, --brief, --exit-zero]
    volumes:
      - ./paper-deployment/coordinator:/coordinator:z
      - ./paper-deployment/runs:/runs:z
    depends_on:
      setup: {condition: service_completed_successfully}

  "S1":
    <<: *small-node
    build: {<<: *build, target: node}
    depends_on: *after
    hostname: source-1--0000000000
    networks: {nodes: {aliases: [source-1--0000000000]}}
    volumes: ["./paper-deployment/nodes/S1:/node:z"]

  "S2":
    <<: *small-node
    hostname: source-2--0000000000
    networks: {nodes: {aliases: [source-2--0000000000]}}
    volumes: ["./paper-deployment/nodes/S2:/node:z"]

  "S3":
    <<: *small-node
    hostname: source-3--0000000000
    networks: {nodes: {aliases: [source-3--0000000000]}}
    volumes: ["./paper-deployment/nodes/S3:/node:z"]

  "S4":
    <<: *small-node
    hostname: source-4--0000000000
    networks: {nodes: {aliases: [source-4--0000000000]}}
    volumes: ["./paper-deployment/nodes/S4:/node:z"]

  "T1":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T1:/node:z"]

  "T2":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T2:/node:z"]

  "T3":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T3:/node:z"]

  "T4":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T4:/node:z"]

  "T5":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T5:/node:z"]

  "T6":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T6:/node:z"]

  "T7":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T7:/node:z"]

  "T8":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T8:/node:z"]

  "T9":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T9:/node:z"]

  "T10":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T10:/node:z"]

  "T11":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T11:/node:z"]

  "T12":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T12:/node:z"]

  "T13":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T13:/node:z"]

  "T14":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T14:/node:z"]

  "T15":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T15:/node:z"]

  "T16":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T16:/node:z"]

  "T17":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T17:/node:z"]

  "T18":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T18:/node:z"]

  "T19":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T19:/node:z"]

  "T20":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T20:/node:z"]

  "T21":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T21:/node:z"]

  "T22":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T22:/node:z"]

  "T23":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T23:/node:z"]

  "T24":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T24:/node:z"]

  "T25":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T25:/node:z"]

  "T26":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T26:/node:z"]

  "T27":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T27:/node:z"]

  "T28":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T28:/node:z"]

  "T29":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T29:/node:z"]

  "T30":
    <<: *small-node
    volumes: ["./paper-deployment/nodes/T30:/node:z"]

  # It depends on everything, so that running it alone is a whole run, with the run's exit status.
  result:
    <<: *operator
    command: [python3, -m, dpot.deployment, result, "paper-deployment", /owner]
    depends_on:
      <<: *after
      "S1": {condition: service_started}
      "S2": {condition: service_started}
      "S3": {condition: service_started}
      "S4": {condition: service_started}
      "T1": {condition: service_started}
      "T2": {condition: service_started}
      "T3": {condition: service_started}
      "T4": {condition: service_started}
      "T5": {condition: service_started}
      "T6": {condition: service_started}
      "T7": {condition: service_started}
      "T8": {condition: service_started}
      "T9": {condition: service_started}
      "T10": {condition: service_started}
      "T11": {condition: service_started}
      "T12": {condition: service_started}
      "T13": {condition: service_started}
      "T14": {condition: service_started}
      "T15": {condition: service_started}
      "T16": {condition: service_started}
      "T17": {condition: service_started}
      "T18": {condition: service_started}
      "T19": {condition: service_started}
      "T20": {condition: service_started}
      "T21": {condition: service_started}
      "T22": {condition: service_started}
      "T23": {condition: service_started}
      "T24": {condition: service_started}
      "T25": {condition: service_started}
      "T26": {condition: service_started}
      "T27": {condition: service_started}
      "T28": {condition: service_started}
      "T29": {condition: service_started}
      "T30": {condition: service_started}
