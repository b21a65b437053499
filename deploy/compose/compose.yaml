# Four validators of the built-in key-value store, with Prometheus and Grafana, on this machine only.
name: troupe

x-troupe: &troupe
  image: troupe:local
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["homes:/var/lib/troupe"]

x-validator: &validator
  <<: *troupe
  depends_on:
    init: {condition: service_completed_successfully}
  # Compose cannot tell a halt from a crash, and a halt needs a person.
  restart: "no"
  stop_grace_period: 30s
  environment:
    CMT_PROXY_APP: kvstore
    CMT_RPC_LADDR: tcp://0.0.0.0:26657
    CMT_P2P_ADDR_BOOK_STRICT: "false"
    CMT_INSTRUMENTATION_PROMETHEUS: "true"
  healthcheck:
    test: [CMD, curl, -fsS, "http://127.0.0.1:26657/ready"]
    interval: 10s
    start_period: 30s

services:
  init:
    <<: *troupe
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    pull_policy: build
    entrypoint: [sh, -c, "test -d node3 || troupe testnet --v 4 --o ."]
  node0:
    <<: *validator
    command: [start, --home, node0]
    ports: ["127.0.0.1:26657:26657"]
  node1:
    <<: *validator
    command: [start, --home, node1]
  node2:
    <<: *validator
    command: [start, --home, node2]
  node3:
    <<: *validator
    command: [start, --home, node3]

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/troupe.json
    volumes:
      - ../grafana/datasources.yaml:/etc/grafana/provisioning/datasources/troupe.yaml:ro
      - ../grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/troupe.yaml:ro
      - ../grafana/troupe.json:/etc/grafana/dashboards/troupe.json:ro

volumes:
  homes: {}
  prometheus: {}
