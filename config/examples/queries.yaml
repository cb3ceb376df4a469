# Two kinds of request that share a web tier and a database, with queries of your own.
sources:
  main:
    prometheus: {url: "http://localhost:9090"}
systems:
  - name: shop
    labels: {team: checkout}
    classes:
      - name: browse
        throughput: sum(rate(http_request_duration_seconds_count{route="browse"}[$rate_interval]))
        response_time: >-
          sum(rate(http_request_duration_seconds_sum{route="browse"}[$rate_interval]))
          / sum(rate(http_request_duration_seconds_count{route="browse"}[$rate_interval]))
        histogram: sum by (le) (rate(http_request_duration_seconds_bucket{route="browse"}[$rate_interval]))
        users: sum(avg_over_time(active_users{route="browse"}[$rate_interval]))
      - name: batch # no users and no think time: its requests arrive whatever the response time
        throughput: sum(rate(batch_jobs_total[$rate_interval]))
    stations:
      - name: web
        busy: sum(rate(process_cpu_seconds_total{job="web"}[$rate_interval]))
        servers: count(up{job="web"} == 1) * 2
        max_servers: 20
      - name: db
        busy: sum(rate(node_cpu_seconds_total{job="db",mode!~"idle|iowait"}[$rate_interval]))
        servers: 4
    objective: {response_time: 300ms, percentile: 0.95, utilization: 0.8}
    forecast: {load: [1.5, 2], horizons: [7d, 30d]}
