# A system for each workload of two namespaces, sized to lose a pod and still answer in time.
interval: 5m
sources:
  main:
    prometheus: {url: "http://prometheus-operated.monitoring.svc:9090"}
systems:
  - name: cluster
    kubernetes: {namespaces: [shop, payments]}
    objective: {utilization: 0.8, response_time: 500ms, percentile: 0.95, spare_replicas: 1}
    forecast: {load: [2], horizons: [30d]}
