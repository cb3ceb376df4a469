# A system for every namespace behind ingress-nginx, read from Mimir with one query per signal.
interval: 5m
sources:
  mimir:
    prometheus:
      url: https://mimir.example.com/prometheus
      authorization: {credentials_file: /run/secrets/mimir-token}
      headers: {X-Scope-OrgID: platform}
systems:
  - name: cluster
    for_each: [namespace]
    classes:
      - {name: requests, preset: ingress_nginx}
    stations:
      - {name: cpu, preset: kubernetes_cpu}
    objective: {utilization: 0.8}
    forecast: {load: [2], horizons: [7d, 30d]}
