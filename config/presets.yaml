# Queries for well-known exporters, built into the binary. docs/presets.md describes them.
#
#   $selector   the class's or station's `selector`; it comes last in its braces
#   $by         `by (…)` with the labels of `for_each` and `by`, or nothing
#   $by_le      the same, with `le`
#
# Of the classes that it finds, `init` takes the first in this file.

# Classes

- name: k6
  role: class
  about: a k6 load test, through Prometheus remote write
  metric: k6_http_reqs_total
  identity: [testid]
  optional: [response_time, histogram] # only with native histograms
  queries:
    throughput: sum $by (rate(k6_http_reqs_total{$selector}[$rate_interval]))
    response_time: >-
      sum $by (histogram_sum(rate(k6_http_req_duration_seconds{$selector}[$rate_interval])))
      / sum $by (histogram_count(rate(k6_http_req_duration_seconds{$selector}[$rate_interval])))
    histogram: sum $by (rate(k6_http_req_duration_seconds{$selector}[$rate_interval]))
    # Over a range, since k6 writes no staleness markers and its users would linger.
    users: sum $by (avg_over_time(k6_vus{$selector}[$rate_interval]))

- name: locust
  role: class
  about: a Locust load test, through locust_exporter
  metric: locust_requests_num_requests
  identity: [job]
  queries:
    # The exporter's mean response time runs from the start of the test, so it is left out.
    throughput: sum $by (rate(locust_requests_num_requests{name!="Aggregated",$selector}[$rate_interval]))
    users: sum $by (avg_over_time(locust_users{$selector}[$rate_interval]))

- name: http
  role: class
  about: the usual HTTP duration histogram
  metric: http_request_duration_seconds_count
  identity: [job]
  optional: [histogram] # a summary has no buckets
  queries:
    throughput: sum $by (rate(http_request_duration_seconds_count{$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(http_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by_le (rate(http_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: otel_http
  role: class
  about: OpenTelemetry's HTTP server metrics
  metric: http_server_request_duration_seconds_count
  identity: [job]
  optional: [histogram]
  queries:
    throughput: sum $by (rate(http_server_request_duration_seconds_count{$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_server_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(http_server_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by_le (rate(http_server_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: spring_http
  role: class
  about: Spring Boot's HTTP requests, without those to /actuator
  metric: http_server_requests_seconds_count
  identity: [job]
  optional: [histogram] # buckets are opt-in
  queries:
    throughput: sum $by (rate(http_server_requests_seconds_count{uri!~"/actuator.*",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_server_requests_seconds_sum{uri!~"/actuator.*",$selector}[$rate_interval]))
      / sum $by (rate(http_server_requests_seconds_count{uri!~"/actuator.*",$selector}[$rate_interval]))
    histogram: sum $by_le (rate(http_server_requests_seconds_bucket{uri!~"/actuator.*",$selector}[$rate_interval]))

- name: istio
  role: class
  about: requests as Istio's receiving sidecar reports them
  metric: istio_requests_total
  identity: [destination_workload_namespace, destination_workload]
  queries:
    # The buckets' bounds are in milliseconds, so the histogram is left out.
    throughput: sum $by (rate(istio_requests_total{reporter="destination",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(istio_request_duration_milliseconds_sum{reporter="destination",$selector}[$rate_interval]))
      / sum $by (rate(istio_request_duration_milliseconds_count{reporter="destination",$selector}[$rate_interval]))
      / 1000

- name: ingress_nginx
  role: class
  about: requests through ingress-nginx
  metric: nginx_ingress_controller_requests
  identity: [namespace, ingress]
  optional: [histogram]
  queries:
    throughput: sum $by (rate(nginx_ingress_controller_requests{$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(nginx_ingress_controller_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(nginx_ingress_controller_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by_le (rate(nginx_ingress_controller_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: haproxy
  role: class
  about: requests to a HAProxy backend
  metric: haproxy_backend_http_requests_total
  identity: [proxy]
  optional: [response_time]
  queries:
    throughput: sum $by (rate(haproxy_backend_http_requests_total{$selector}[$rate_interval]))
    # Each backend's averages over its last 1,024 requests, weighted by its traffic. After a
    # start or a reload they climb from zero, so they are left out until it has served that many.
    response_time: >-
      sum $by (rate(haproxy_backend_http_requests_total{$selector}[$rate_interval])
      * (avg_over_time(haproxy_backend_queue_time_average_seconds{$selector}[$rate_interval])
      + avg_over_time(haproxy_backend_connect_time_average_seconds{$selector}[$rate_interval])
      + avg_over_time(haproxy_backend_response_time_average_seconds{$selector}[$rate_interval]))
      and min_over_time(haproxy_backend_http_requests_total{$selector}[$rate_interval]) > 1024)
      / sum $by (rate(haproxy_backend_http_requests_total{$selector}[$rate_interval])
      and min_over_time(haproxy_backend_http_requests_total{$selector}[$rate_interval]) > 1024)

- name: postgres
  role: class
  about: PostgreSQL's transactions, through postgres_exporter
  metric: pg_stat_database_xact_commit
  identity: [job, datname]
  optional: [response_time] # needs PostgreSQL 14
  queries:
    throughput: >-
      sum $by (rate(pg_stat_database_xact_commit{$selector}[$rate_interval])
      + rate(pg_stat_database_xact_rollback{$selector}[$rate_interval]))
    # Older exporters pass on the server's milliseconds.
    response_time: >-
      sum $by (rate(pg_stat_database_active_time_seconds_total{$selector}[$rate_interval])
      or rate(pg_stat_database_active_time{$selector}[$rate_interval]) / 1000)
      / sum $by (rate(pg_stat_database_xact_commit{$selector}[$rate_interval])
      + rate(pg_stat_database_xact_rollback{$selector}[$rate_interval]))

# Stations

- name: node_cpu
  role: station
  about: the hosts' cores, through node_exporter
  metric: node_cpu_seconds_total
  identity: [job]
  queries:
    busy: sum $by (rate(node_cpu_seconds_total{mode!~"idle|iowait",$selector}[$rate_interval]))
    servers: count $by (node_cpu_seconds_total{mode="idle",$selector})

- name: node_disk
  role: station
  about: the busiest disk, through node_exporter
  metric: node_disk_io_time_seconds_total
  identity: [job]
  queries:
    busy: max $by (rate(node_disk_io_time_seconds_total{device!~"(loop|ram|zram|sr)[0-9]+",$selector}[$rate_interval]))

- name: kubernetes_cpu
  role: station
  about: containers' CPU, from cAdvisor, against their limits, from kube-state-metrics
  metric: container_cpu_usage_seconds_total
  identity: [namespace, container]
  queries:
    busy: sum $by (rate(container_cpu_usage_seconds_total{container!="",container!="POD",$selector}[$rate_interval]))
    servers: sum $by (kube_pod_container_resource_limits{resource="cpu",$selector})

- name: tomcat
  role: station
  about: Tomcat's request threads
  metric: tomcat_threads_busy_threads
  identity: [job]
  queries:
    busy: sum $by (avg_over_time(tomcat_threads_busy_threads{$selector}[$rate_interval]))
    servers: sum $by (tomcat_threads_config_max_threads{$selector} > 0) # -1 with virtual threads

- name: hikari
  role: station
  about: a Hikari pool's connections
  metric: hikaricp_connections_max
  identity: [job, pool]
  queries:
    busy: sum $by (rate(hikaricp_connections_usage_seconds_sum{$selector}[$rate_interval]))
    throughput: sum $by (rate(hikaricp_connections_usage_seconds_count{$selector}[$rate_interval]))
    servers: sum $by (hikaricp_connections_max{$selector})

- name: haproxy
  role: station
  about: the connections that HAProxy allows a backend's servers (their maxconn)
  metric: haproxy_server_current_sessions
  identity: [proxy]
  queries:
    busy: sum $by (avg_over_time(haproxy_server_current_sessions{$selector}[$rate_interval]))
    servers: sum $by (haproxy_server_limit_sessions{$selector} > 0)

- name: postgres
  role: station
  about: PostgreSQL's sessions that are running a statement, through postgres_exporter
  metric: pg_stat_database_xact_commit
  identity: [job, datname]
  queries:
    # Sessions wait for cores, disks and locks while active, so they are jobs present, not servers.
    in_flight: >-
      sum $by (rate(pg_stat_database_active_time_seconds_total{$selector}[$rate_interval])
      or rate(pg_stat_database_active_time{$selector}[$rate_interval]) / 1000)
    throughput: >-
      sum $by (rate(pg_stat_database_xact_commit{$selector}[$rate_interval])
      + rate(pg_stat_database_xact_rollback{$selector}[$rate_interval]))
