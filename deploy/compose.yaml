# REDIS_PASSWORD=... GRAFANA_PASSWORD=... docker compose -f deploy/compose.yaml up --build --scale worker=2
name: sai

x-hardened: &hardened
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-service: &service
  <<: *hardened
  image: sai:cpu
  pull_policy: never
  tmpfs: [/tmp]
  stop_grace_period: 30s
  depends_on:
    redis: { condition: service_healthy }
  environment:
    SAI_REDIS_URL: redis://redis:6379
    SAI_REDIS_PASSWORD: ${REDIS_PASSWORD}
    SAI_CONFIG: /etc/sai/sai.toml
    SAI_EXACT_SETTINGS: "1"
    SAI_DIR: /data
    SAI_SERVICE__HOST: 0.0.0.0
    SAI_SERVICE__PORT: "8000"
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
    start_period: 2m
  volumes:
    - &settings ./kubernetes/base/sai.toml:/etc/sai/sai.toml:ro

services:
  redis:
    <<: *hardened
    image: redis:7.4-bookworm
    user: redis
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
    command: [redis-server, --requirepass, "${REDIS_PASSWORD}", --appendonly, "yes", --save, "",
              --maxmemory, 512mb, --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]

  scheduler:
    <<: *service
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [service, scheduler]
    volumes: [*settings, "scheduler:/data"]
  trainer:
    <<: *service
    command: [service, trainer]
    volumes: [*settings, "trainer:/data"]
  evaluator:
    <<: *service
    command: [service, evaluator]
    volumes: [*settings, "evaluator:/data"]
  inference:
    <<: *service
    command: [service, inference]
    cpu_shares: 128 # it takes what the others leave
  worker:
    <<: *service
    command: [service, worker]
  branch-selector:
    <<: *service
    command: [service, branch-selector]

  prometheus:
    <<: *hardened
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus/compose.yaml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules.yaml:/etc/prometheus/rules.yaml:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
  grafana:
    <<: *hardened
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      PROMETHEUS_HOST: prometheus
    tmpfs: [/tmp]
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/sai.yaml:ro
      - ./grafana/providers.yaml:/etc/grafana/provisioning/dashboards/sai.yaml:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

volumes: { redis: {}, scheduler: {}, trainer: {}, evaluator: {}, prometheus: {}, grafana: {} }
