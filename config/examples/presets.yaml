# A service behind HAProxy, on hosts with node_exporter. No PromQL needed.
sources:
  main:
    prometheus: {url: "http://localhost:9090"}
systems:
  - name: shop
    classes:
      - {name: requests, preset: haproxy, selector: {proxy: shop}, think_time: 5s}
    stations:
      - {name: connections, preset: haproxy, selector: {proxy: shop}}
      - {name: cpu, preset: node_cpu, selector: {job: shop-hosts}}
    objective: {response_time: 200ms}
    forecast: {users: [500, 1000], load: [2]}
