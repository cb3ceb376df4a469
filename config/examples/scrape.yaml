# No Prometheus: `loadcast run` scrapes the service and its host itself.
state_dir: /var/lib/loadcast # keeps the samples over a restart
sources:
  app:
    scrape:
      targets: ["http://localhost:8080/metrics", "http://localhost:9100/metrics"]
      interval: 15s
systems:
  - name: app
    step: 1m
    classes:
      - {name: requests, preset: http, think_time: 5s}
    stations:
      - {name: cpu, preset: node_cpu}
    forecast: {users: [200, 500]}
