# Replace this with what `loadcast init --prometheus URL` prints.
sources:
  main:
    prometheus: {url: "http://prometheus-operated.monitoring.svc:9090"}
systems:
  - name: shop
    classes:
      - {name: requests, preset: http, selector: {namespace: shop}}
    stations:
      # Servers are cores here: 20 pods at most, with a limit of 2 each.
      - {name: cpu, preset: kubernetes_cpu, selector: {namespace: shop, container: shop}, max_servers: 40}
    objective: {utilization: 0.8}
    forecast: {load: [1.25], horizons: [7d, 30d]}
