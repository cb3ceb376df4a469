# A Spring Boot service on Kubernetes, with a class for each of its busiest URIs.
sources:
  main:
    prometheus: {url: "http://prometheus.monitoring:9090"}
systems:
  - name: orders
    classes:
      - {name: requests, preset: spring_http, selector: {job: orders}, by: uri, top: 4}
    stations:
      - {name: cpu, preset: kubernetes_cpu, selector: {namespace: shop, container: orders}}
      - {name: database, preset: hikari, selector: {job: orders}}
    objective: {utilization: 0.8}
    forecast: {load: [1.5, 2], horizons: [30d]}
