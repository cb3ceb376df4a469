# The demo, a Prometheus with the alerts, and a Grafana with the dashboards, all on loopback:
#   docker compose -f deploy/compose/compose.yaml up --build
name: loadcast

services:
  loadcast:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: [demo, --serve, "--listen=:21937"]
    ports: ["127.0.0.1:21937:21937"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
    depends_on: [loadcast]

  grafana:
    image: grafana/grafana:13.2.3
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/loadcast/fleet.json
    volumes:
      - ../../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../../grafana/dashboards:/etc/grafana/dashboards/loadcast:ro
    depends_on: [prometheus]
