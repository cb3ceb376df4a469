# Every workload of the cluster, from the Service that the Prometheus Operator gives its Prometheus.
interval: 5m
sources:
  main:
    prometheus: {url: "http://prometheus-operated.monitoring.svc:9090"}
systems:
  - name: cluster
    kubernetes: {}
    objective: {utilization: 0.8}
    forecast: {load: [1.5, 2], horizons: [30d]}
