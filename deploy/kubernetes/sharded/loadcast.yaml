# A system for every namespace behind ingress-nginx. All shards read this one file.
interval: 5m
sources:
  main:
    prometheus: {url: "http://prometheus-operated.monitoring.svc:9090"}
systems:
  - name: cluster
    for_each: [namespace]
    classes:
      - {name: requests, preset: ingress_nginx}
    stations:
      - {name: cpu, preset: kubernetes_cpu}
    objective: {utilization: 0.8}
    forecast: {load: [1.25], horizons: [30d]}
