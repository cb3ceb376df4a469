# Queries for well-known exporters, built into the binary. docs/presets.md describes them.
#
# In a query:
#   $selector   the entry's `selector`; it comes last in its braces
#   $by         `by (…)` with the labels of `for_each` and `by`, or nothing
#   $by(a, b)   the same, with more labels
#
# Beside the queries:
#   about            what it measures, for the comments that `init` writes
#   metric           the metric whose presence shows that the preset applies
#   identity         the labels that tell one service or resource from the next
#   optional         the queries that may match nothing
#   histogram        the histogram that it reads, which a server may hold as a native one
#   in_milliseconds  that histogram's bounds are
#   dotted           each set of names that its metrics and labels have on some Prometheus 3
#   exported         labels that Prometheus may have renamed to `exported_…`
#   quota_period     that of its `servers`
#   fleet_selector   what `init` selects where it makes a system of each resource
#   kubernetes       how its series name a cluster's workload: by `pod`, `workload` or `service`
#
# Of the classes that it finds, `init` takes the first in this file.

# Classes

- name: k6
  role: class
  about: a k6 load test, through Prometheus remote write
  metric: k6_http_reqs_total
  identity: [testid]
  optional: [errors, response_time, histogram] # the last two only with native histograms
  histogram: k6_http_req_duration_seconds
  queries:
    throughput: sum $by (rate(k6_http_reqs_total{$selector}[$rate_interval]))
    errors: sum $by (rate(k6_http_reqs_total{expected_response="false",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(k6_http_req_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(k6_http_req_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(k6_http_req_duration_seconds_bucket{$selector}[$rate_interval]))
    # Over a range, since k6 writes no staleness markers and its users would linger.
    users: sum $by (avg_over_time(k6_vus{$selector}[$rate_interval]))

- name: locust
  role: class
  about: a Locust load test, through locust_exporter
  metric: locust_requests_num_requests
  identity: [job]
  optional: [errors]
  queries:
    # The exporter's mean response time runs from the start of the test, so it is left out.
    throughput: sum $by (rate(locust_requests_num_requests{name!="Aggregated",$selector}[$rate_interval]))
    errors: sum $by (rate(locust_requests_num_failures{name!="Aggregated",$selector}[$rate_interval]))
    users: sum $by (avg_over_time(locust_users{$selector}[$rate_interval]))

- name: http
  role: class
  about: the usual HTTP duration histogram
  metric: http_request_duration_seconds_count
  identity: [job]
  optional: [errors, histogram] # a summary has no buckets
  histogram: http_request_duration_seconds
  kubernetes: {by: pod}
  queries:
    throughput: sum $by (rate(http_request_duration_seconds_count{$selector}[$rate_interval]))
    # Libraries differ on the status's label.
    errors: >-
      sum $by (rate(http_request_duration_seconds_count{code=~"5..",$selector}[$rate_interval])
      or rate(http_request_duration_seconds_count{status=~"5..",$selector}[$rate_interval])
      or rate(http_request_duration_seconds_count{status_code=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(http_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(http_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: otel_http
  role: class
  about: OpenTelemetry's HTTP server metrics
  metric: http_server_request_duration_seconds_count
  identity: [job]
  optional: [errors, histogram]
  histogram: http_server_request_duration_seconds
  dotted: # without and with the unit's suffix
    - http_server_request_duration_seconds: http.server.request.duration
      http_response_status_code: http.response.status_code
    - http_server_request_duration_seconds: http.server.request.duration_seconds
      http_response_status_code: http.response.status_code
  kubernetes: {by: pod}
  queries:
    throughput: sum $by (rate(http_server_request_duration_seconds_count{$selector}[$rate_interval]))
    errors: sum $by (rate(http_server_request_duration_seconds_count{http_response_status_code=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_server_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(http_server_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(http_server_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: spring_http
  role: class
  about: Spring Boot's HTTP requests, without those to /actuator
  metric: http_server_requests_seconds_count
  identity: [job]
  optional: [errors, histogram] # buckets are opt-in
  histogram: http_server_requests_seconds
  dotted: [{http_server_requests_seconds: http.server.requests_seconds}]
  kubernetes: {by: pod}
  queries:
    throughput: sum $by (rate(http_server_requests_seconds_count{uri!~"/actuator.*",$selector}[$rate_interval]))
    errors: sum $by (rate(http_server_requests_seconds_count{uri!~"/actuator.*",status=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(http_server_requests_seconds_sum{uri!~"/actuator.*",$selector}[$rate_interval]))
      / sum $by (rate(http_server_requests_seconds_count{uri!~"/actuator.*",$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(http_server_requests_seconds_bucket{uri!~"/actuator.*",$selector}[$rate_interval]))

- name: grpc
  role: class
  about: a gRPC server's unary calls, without health checks
  metric: grpc_server_handled_total
  identity: [job]
  optional: [errors, response_time, histogram] # the histogram is opt-in
  histogram: grpc_server_handling_seconds
  kubernetes: {by: pod}
  queries:
    # A stream lasts as long as its client likes, so it is no request.
    throughput: sum $by (rate(grpc_server_handled_total{grpc_type="unary",grpc_service!="grpc.health.v1.Health",$selector}[$rate_interval]))
    errors: >-
      sum $by (rate(grpc_server_handled_total{grpc_type="unary",grpc_service!="grpc.health.v1.Health",
      grpc_code=~"Unknown|DeadlineExceeded|Unimplemented|Internal|Unavailable|DataLoss",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(grpc_server_handling_seconds_sum{grpc_type="unary",grpc_service!="grpc.health.v1.Health",$selector}[$rate_interval]))
      / sum $by (rate(grpc_server_handling_seconds_count{grpc_type="unary",grpc_service!="grpc.health.v1.Health",$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(grpc_server_handling_seconds_bucket{grpc_type="unary",grpc_service!="grpc.health.v1.Health",$selector}[$rate_interval]))

- name: istio
  role: class
  about: requests as Istio's receiving sidecar or waypoint reports them
  metric: istio_requests_total
  identity: [destination_workload_namespace, destination_workload]
  optional: [errors, histogram]
  histogram: istio_request_duration_milliseconds
  in_milliseconds: true
  kubernetes: {by: workload, labels: [destination_workload_namespace, destination_workload]}
  queries:
    throughput: sum $by (rate(istio_requests_total{reporter=~"destination|waypoint",$selector}[$rate_interval]))
    errors: sum $by (rate(istio_requests_total{reporter=~"destination|waypoint",response_code=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(istio_request_duration_milliseconds_sum{reporter=~"destination|waypoint",$selector}[$rate_interval]))
      / sum $by (rate(istio_request_duration_milliseconds_count{reporter=~"destination|waypoint",$selector}[$rate_interval])) / 1000
    histogram: sum $by(le, vmrange) (rate(istio_request_duration_milliseconds_bucket{reporter=~"destination|waypoint",$selector}[$rate_interval]))

- name: linkerd
  role: class
  about: requests as Linkerd's receiving proxy reports them
  metric: response_latency_ms_count
  identity: [namespace, deployment]
  optional: [errors, histogram]
  in_milliseconds: true
  kubernetes: {by: pod}
  queries:
    # Port 4191 is the proxy's own, for probes and scrapes.
    throughput: sum $by (rate(response_total{direction="inbound",target_port!="4191",$selector}[$rate_interval]))
    errors: sum $by (rate(response_total{direction="inbound",target_port!="4191",classification="failure",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(response_latency_ms_sum{direction="inbound",target_port!="4191",$selector}[$rate_interval]))
      / sum $by (rate(response_latency_ms_count{direction="inbound",target_port!="4191",$selector}[$rate_interval])) / 1000
    histogram: sum $by(le, vmrange) (rate(response_latency_ms_bucket{direction="inbound",target_port!="4191",$selector}[$rate_interval]))

- name: ingress_nginx
  role: class
  about: requests through ingress-nginx
  metric: nginx_ingress_controller_requests
  identity: [namespace, ingress]
  optional: [errors, histogram]
  histogram: nginx_ingress_controller_request_duration_seconds
  exported: [namespace, service]
  kubernetes: {by: service, labels: [namespace, service]}
  queries:
    throughput: sum $by (rate(nginx_ingress_controller_requests{$selector}[$rate_interval]))
    errors: sum $by (rate(nginx_ingress_controller_requests{status=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(nginx_ingress_controller_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(nginx_ingress_controller_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(nginx_ingress_controller_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: traefik
  role: class
  about: requests through Traefik to one of its services
  metric: traefik_service_requests_total
  identity: [service]
  optional: [errors, histogram]
  histogram: traefik_service_request_duration_seconds
  exported: [service]
  kubernetes: {by: service, labels: [service]}
  queries:
    throughput: sum $by (rate(traefik_service_requests_total{$selector}[$rate_interval]))
    errors: sum $by (rate(traefik_service_requests_total{code=~"5..",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(traefik_service_request_duration_seconds_sum{$selector}[$rate_interval]))
      / sum $by (rate(traefik_service_request_duration_seconds_count{$selector}[$rate_interval]))
    histogram: sum $by(le, vmrange) (rate(traefik_service_request_duration_seconds_bucket{$selector}[$rate_interval]))

- name: envoy
  role: class
  about: requests through Envoy to one of its clusters
  metric: envoy_cluster_upstream_rq_completed
  identity: [envoy_cluster_name]
  optional: [errors, histogram]
  in_milliseconds: true
  queries:
    throughput: sum $by (rate(envoy_cluster_upstream_rq_completed{$selector}[$rate_interval]))
    errors: sum $by (rate(envoy_cluster_upstream_rq_xx{envoy_response_code_class="5",$selector}[$rate_interval]))
    response_time: >-
      sum $by (rate(envoy_cluster_upstream_rq_time_sum{$selector}[$rate_interval]))
      / sum $by (rate(envoy_cluster_upstream_rq_time_count{$selector}[$rate_interval])) / 1000
    histogram: sum $by(le, vmrange) (rate(envoy_cluster_upstream_rq_time_bucket{$selector}[$rate_interval]))

- name: haproxy
  role: class
  about: requests to a HAProxy backend
  metric: haproxy_backend_http_requests_total
  identity: [proxy]
  optional: [errors, response_time]
  queries:
    throughput: sum $by (rate(haproxy_backend_http_requests_total{$selector}[$rate_interval]))
    errors: sum $by (rate(haproxy_backend_http_responses_total{code="5xx",$selector}[$rate_interval]))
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
  optional: [threads_per_core] # needs --collector.cpu.info
  queries:
    busy: sum $by (rate(node_cpu_seconds_total{mode!~"idle|iowait",$selector}[$rate_interval]))
    servers: count $by (node_cpu_seconds_total{mode="idle",$selector})
    replicas: count $by (count $by(instance) (node_cpu_seconds_total{mode="idle",$selector}))
    busiest: max $by (sum $by(instance) (rate(node_cpu_seconds_total{mode!~"idle|iowait",$selector}[$rate_interval])))
    threads_per_core: avg $by (count $by(instance, package, core) (node_cpu_info{core!="",$selector}))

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
  optional: [max_servers]
  quota_period: 100ms
  queries:
    # `max` counts a series once that is scraped twice, and a pod that has ended keeps its limits.
    busy: >-
      sum $by (max $by(cluster, namespace, pod, container) (sum without (cpu, id, image, name)
      (rate(container_cpu_usage_seconds_total{container!="",container!="POD",$selector}[$rate_interval]))))
    busiest: >-
      max $by (sum $by(cluster, namespace, pod) (max $by(cluster, namespace, pod, container) (sum without (cpu, id, image, name)
      (rate(container_cpu_usage_seconds_total{container!="",container!="POD",$selector}[$rate_interval])))))
    servers: >-
      sum $by (max $by(cluster, namespace, pod, container) (kube_pod_container_resource_limits{resource="cpu",$selector} > 0)
      unless on (cluster, namespace, pod) (kube_pod_status_phase{phase!="Running"} == 1))
    replicas: >-
      count $by (max $by(cluster, namespace, pod) (kube_pod_container_resource_limits{resource="cpu",$selector} > 0)
      unless on (cluster, namespace, pod) (kube_pod_status_phase{phase!="Running"} == 1))
    # Each pod's limit, times its workload's most replicas over its present ones. A pod with no
    # autoscaler counts once. The labels lead from the pod to its ReplicaSet, and on to the workload.
    max_servers: >-
      sum $by ((
      max $by(cluster, namespace, pod, container) (kube_pod_container_resource_limits{resource="cpu",$selector} > 0)
      * on (cluster, namespace, pod) group_left () (max by (cluster, namespace, pod) (
      label_replace(kube_pod_owner > 0, "replicaset", "$1", "owner_name", "(.*)")
      * on (cluster, namespace, replicaset) group_left () max by (cluster, namespace, replicaset) (
      label_replace(kube_replicaset_owner > 0, "scaletargetref_name", "$1", "owner_name", "(.*)")
      * on (cluster, namespace, scaletargetref_name) group_left () max by (cluster, namespace, scaletargetref_name) (
      kube_horizontalpodautoscaler_info * on (cluster, namespace, horizontalpodautoscaler) group_left ()
      max by (cluster, namespace, horizontalpodautoscaler)
      (kube_horizontalpodautoscaler_spec_max_replicas / (kube_horizontalpodautoscaler_status_current_replicas > 0))))))
      or max $by(cluster, namespace, pod, container) (kube_pod_container_resource_limits{resource="cpu",$selector} > 0))
      unless on (cluster, namespace, pod) (kube_pod_status_phase{phase!="Running"} == 1))

- name: tomcat
  role: station
  about: Tomcat's request threads
  metric: tomcat_threads_busy_threads
  identity: [job]
  queries:
    busy: sum $by (avg_over_time(tomcat_threads_busy_threads{$selector}[$rate_interval]))
    servers: sum $by (tomcat_threads_config_max_threads{$selector} > 0) # -1 with virtual threads
    replicas: count $by (tomcat_threads_config_max_threads{$selector} > 0)
    busiest: max $by (avg_over_time(tomcat_threads_busy_threads{$selector}[$rate_interval]))

- name: hikari
  role: station
  about: a Hikari pool's connections
  metric: hikaricp_connections_max
  identity: [job, pool]
  queries:
    busy: sum $by (rate(hikaricp_connections_usage_seconds_sum{$selector}[$rate_interval]))
    throughput: sum $by (rate(hikaricp_connections_usage_seconds_count{$selector}[$rate_interval]))
    servers: sum $by (hikaricp_connections_max{$selector})
    replicas: count $by (hikaricp_connections_max{$selector})
    busiest: max $by (rate(hikaricp_connections_usage_seconds_sum{$selector}[$rate_interval]))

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

# Resources. Their queries give a series for each disk or pod, and the fullest of those counts.

- name: node_filesystem
  role: resource
  about: a filesystem's bytes, through node_exporter
  metric: node_filesystem_size_bytes
  identity: [instance, mountpoint]
  fleet_selector: mountpoint!~"/(run|sys|snap|var/lib/(kubelet|docker|containerd)/).*"
  queries:
    # What is kept for root counts as used, so it is full when a service can write no more.
    used: node_filesystem_size_bytes{fstype!~"squashfs|iso9660|erofs|ramfs|nsfs",$selector} - node_filesystem_avail_bytes{$selector}
    limit: node_filesystem_size_bytes{fstype!~"squashfs|iso9660|erofs|ramfs|nsfs",$selector} > 0

- name: node_inodes
  role: resource
  about: a filesystem's inodes, through node_exporter
  metric: node_filesystem_files
  identity: [instance, mountpoint]
  fleet_selector: mountpoint!~"/(run|sys|snap|var/lib/(kubelet|docker|containerd)/).*"
  queries:
    used: node_filesystem_files{fstype!~"squashfs|iso9660|erofs|ramfs|nsfs",$selector} - node_filesystem_files_free{$selector}
    limit: node_filesystem_files{fstype!~"squashfs|iso9660|erofs|ramfs|nsfs",$selector} > 0 # 0 where there is no fixed number

- name: node_memory
  role: resource
  about: a host's memory, without what the kernel can take back, through node_exporter
  metric: node_memory_MemAvailable_bytes
  identity: [instance]
  queries:
    used: node_memory_MemTotal_bytes{$selector} - min_over_time(node_memory_MemAvailable_bytes{$selector}[$rate_interval])
    limit: node_memory_MemTotal_bytes{$selector}

- name: kubernetes_memory
  role: resource
  about: containers' working sets, from cAdvisor, against their limits, from kube-state-metrics
  metric: container_memory_working_set_bytes
  identity: [namespace, container]
  queries:
    used: >-
      max $by(cluster, namespace, pod, container)
      (max_over_time(container_memory_working_set_bytes{container!="",container!="POD",$selector}[$rate_interval]))
    limit: max $by(cluster, namespace, pod, container) (kube_pod_container_resource_limits{resource="memory",$selector} > 0)

- name: kubernetes_volume
  role: resource
  about: a persistent volume's bytes, from the kubelet
  metric: kubelet_volume_stats_capacity_bytes
  identity: [namespace, persistentvolumeclaim]
  queries:
    used: kubelet_volume_stats_capacity_bytes{$selector} - kubelet_volume_stats_available_bytes{$selector}
    limit: kubelet_volume_stats_capacity_bytes{$selector} > 0

- name: postgres_connections
  role: resource
  about: PostgreSQL's connections against max_connections, through postgres_exporter
  metric: pg_settings_max_connections
  identity: [job, instance]
  queries:
    used: sum $by(job, instance) (avg_over_time(pg_stat_database_numbackends{$selector}[$rate_interval]))
    limit: max $by(job, instance) (pg_settings_max_connections{$selector})

- name: postgres_size
  role: resource
  about: the bytes of PostgreSQL's databases, through postgres_exporter
  metric: pg_database_size_bytes
  identity: [job, instance]
  queries: # The server does not know its disk, so `limit` has to be given.
    used: sum $by(job, instance) (pg_database_size_bytes{$selector})

- name: jvm_heap
  role: resource
  about: the JVM's long-lived heap after collection, through Micrometer
  metric: jvm_gc_live_data_size_bytes
  identity: [job]
  queries:
    used: jvm_gc_live_data_size_bytes{$selector} > 0 # 0 until the first such collection
    limit: jvm_gc_max_data_size_bytes{$selector} > 0
