# The paper's study, with a container for each node. Results: paper-deployment/runs/
# Start it with: docker compose up --build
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
  volumes:
    - ./paper-deployment:/host/paper-deployment
    - ./docker-compose.yml:/owner:ro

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
  command: [otnode, run, /node, --exit-zero]
  depends_on:
    setup: {condition: service_completed_successfully}
    coordinator: {condition: service_started}

networks:
  nodes:
    internal: true

services:
  setup:
    <<: *operator
    build:
      context: .
      args:
        BASE_IMAGE: ${DPOT_BASE_IMAGE:-python:3.11-slim}
    command: [python3, -m, dpot.deployment, setup-paper, "paper-deployment", /owner]

  result:
    <<: *operator
    command: [python3, -m, dpot.deployment, result, "paper-deployment", /owner]
    depends_on:
      setup: {condition: service_completed_successfully}

  coordinator:
    <<: *party
    hostname: coordinator
    networks: {nodes: {aliases: [coordinator]}}
    command: [otcoordinator, /coordinator, --runs, /runs, --exit-zero]
    volumes:
      - ./paper-deployment/coordinator:/coordinator
      - ./paper-deployment/runs:/runs
    depends_on:
      setup: {condition: service_completed_successfully}

  "S1":
    <<: *node
    hostname: source-1--0000000000
    networks: {nodes: {aliases: [source-1--0000000000]}}
    volumes: ["./paper-deployment/nodes/S1:/node"]

  "S2":
    <<: *node
    hostname: source-2--0000000000
    networks: {nodes: {aliases: [source-2--0000000000]}}
    volumes: ["./paper-deployment/nodes/S2:/node"]

  "S3":
    <<: *node
    hostname: source-3--0000000000
    networks: {nodes: {aliases: [source-3--0000000000]}}
    volumes: ["./paper-deployment/nodes/S3:/node"]

  "S4":
    <<: *node
    hostname: source-4--0000000000
    networks: {nodes: {aliases: [source-4--0000000000]}}
    volumes: ["./paper-deployment/nodes/S4:/node"]

  "T1":
    <<: *node
    volumes: ["./paper-deployment/nodes/T1:/node"]

  "T2":
    <<: *node
    volumes: ["./paper-deployment/nodes/T2:/node"]

  "T3":
    <<: *node
    volumes: ["./paper-deployment/nodes/T3:/node"]

  "T4":
    <<: *node
    volumes: ["./paper-deployment/nodes/T4:/node"]

  "T5":
    <<: *node
    volumes: ["./paper-deployment/nodes/T5:/node"]

  "T6":
    <<: *node
    volumes: ["./paper-deployment/nodes/T6:/node"]

  "T7":
    <<: *node
    volumes: ["./paper-deployment/nodes/T7:/node"]

  "T8":
    <<: *node
    volumes: ["./paper-deployment/nodes/T8:/node"]

  "T9":
    <<: *node
    volumes: ["./paper-deployment/nodes/T9:/node"]

  "T10":
    <<: *node
    volumes: ["./paper-deployment/nodes/T10:/node"]

  "T11":
    <<: *node
    volumes: ["./paper-deployment/nodes/T11:/node"]

  "T12":
    <<: *node
    volumes: ["./paper-deployment/nodes/T12:/node"]

  "T13":
    <<: *node
    volumes: ["./paper-deployment/nodes/T13:/node"]

  "T14":
    <<: *node
    volumes: ["./paper-deployment/nodes/T14:/node"]

  "T15":
    <<: *node
    volumes: ["./paper-deployment/nodes/T15:/node"]

  "T16":
    <<: *node
    volumes: ["./paper-deployment/nodes/T16:/node"]

  "T17":
    <<: *node
    volumes: ["./paper-deployment/nodes/T17:/node"]

  "T18":
    <<: *node
    volumes: ["./paper-deployment/nodes/T18:/node"]

  "T19":
    <<: *node
    volumes: ["./paper-deployment/nodes/T19:/node"]

  "T20":
    <<: *node
    volumes: ["./paper-deployment/nodes/T20:/node"]

  "T21":
    <<: *node
    volumes: ["./paper-deployment/nodes/T21:/node"]

  "T22":
    <<: *node
    volumes: ["./paper-deployment/nodes/T22:/node"]

  "T23":
    <<: *node
    volumes: ["./paper-deployment/nodes/T23:/node"]

  "T24":
    <<: *node
    volumes: ["./paper-deployment/nodes/T24:/node"]

  "T25":
    <<: *node
    volumes: ["./paper-deployment/nodes/T25:/node"]

  "T26":
    <<: *node
    volumes: ["./paper-deployment/nodes/T26:/node"]

  "T27":
    <<: *node
    volumes: ["./paper-deployment/nodes/T27:/node"]

  "T28":
    <<: *node
    volumes: ["./paper-deployment/nodes/T28:/node"]

  "T29":
    <<: *node
    volumes: ["./paper-deployment/nodes/T29:/node"]

  "T30":
    <<: *node
    volumes: ["./paper-deployment/nodes/T30:/node"]
