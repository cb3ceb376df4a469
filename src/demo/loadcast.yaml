# The demo's config. Its durations are seconds where a real one has minutes.
interval: 2s
sources:
  demo:
    scrape: {targets: ["http://ADDRESS/metrics"], interval: 250ms}
systems:
  - name: demo
    window: 3m
    step: 500ms
    rate_interval: 1s
    classes:
      - name: visitors
        throughput: sum(rate(http_request_duration_seconds_count[$rate_interval]))
        response_time: >-
          sum(rate(http_request_duration_seconds_sum[$rate_interval]))
          / sum(rate(http_request_duration_seconds_count[$rate_interval]))
        users: sum(avg_over_time(active_users[$rate_interval]))
        histogram: sum by (le) (rate(http_request_duration_seconds_bucket[$rate_interval]))
    stations:
      - name: workers
        busy: sum(rate(pool_busy_seconds_total{pool="workers"}[$rate_interval]))
        servers: sum(pool_slots{pool="workers"})
      - name: database
        busy: sum(rate(pool_busy_seconds_total{pool="database"}[$rate_interval]))
        servers: sum(pool_slots{pool="database"})
    objective: {response_time: 100ms}
    forecast: {users: [160, 220, 300]}
