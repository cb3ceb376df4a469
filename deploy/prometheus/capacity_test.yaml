# Cases for the capacity alerts: promtool test rules deploy/prometheus/*_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 5m
tests:
  - name: saturation in 5 days is one alert of each kind from two replicas
    interval: 5m
    input_series:
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 432000x24}
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 440000x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastSaturationWithin7Days, eval_time: 55m, exp_alerts: []}
      - alertname: LoadcastSaturationWithin7Days
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: critical, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A system will run out of capacity within a week.
              description: The daily peaks of shop reach its safe load in 5d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastsaturationwithin7days
      - alertname: LoadcastSaturationWithin30Days
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A system will run out of capacity within a month.
              description: The daily peaks of shop reach its safe load in 5d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastsaturationwithin30days

  - name: saturation in 20 days is not yet critical
    interval: 5m
    input_series:
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="a", system="shop"}', values: 1728000x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastSaturationWithin7Days, eval_time: 2h, exp_alerts: []}
      - alertname: LoadcastSaturationWithin30Days
        eval_time: 2h
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop}
            exp_annotations:
              summary: A system will run out of capacity within a month.
              description: The daily peaks of shop reach its safe load in 20d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastsaturationwithin30days

  - name: saturation that is far off, not foreseen or not to be trusted is quiet
    interval: 5m
    input_series:
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="a", system="far"}', values: 2678400x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="far"}', values: 1x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="flat"}', values: 1x24}
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="a", system="degraded"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="degraded"}', values: 0x24}
      # Only the replica whose model is not ok sees trouble.
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="a", system="split"}', values: 3600x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="split"}', values: 0x24}
      - {series: 'loadcast_saturation_seconds{job="loadcast", instance="b", system="split"}', values: 9000000x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="split"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastSaturationWithin7Days, eval_time: 2h, exp_alerts: []}
      - {alertname: LoadcastSaturationWithin30Days, eval_time: 2h, exp_alerts: []}

  - name: low headroom fires, and ends when the models stop being ok
    interval: 5m
    input_series:
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0.1x24}
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0.12x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x11 0x12}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x11 0x12}
    alert_rule_test:
      - {alertname: LoadcastLowHeadroom, eval_time: 25m, exp_alerts: []}
      - alertname: LoadcastLowHeadroom
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A system's busy hours are close to its safe load, or past it.
              description: The headroom of shop is 10%.
              runbook: docs/runbook.md#loadcastlowheadroom
      - {alertname: LoadcastLowHeadroom, eval_time: 1h, exp_alerts: []}

  - name: one good replica is enough, and headroom may be negative
    interval: 5m
    input_series:
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: -0.9x24}
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: -0.25x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
    alert_rule_test:
      - alertname: LoadcastLowHeadroom
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A system's busy hours are close to its safe load, or past it.
              description: The headroom of shop is -25%.
              runbook: docs/runbook.md#loadcastlowheadroom

  - name: enough headroom is quiet
    interval: 5m
    input_series:
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="a", system="shop"}', values: 0.21x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop"}', values: 1x24}
      # Only the replica whose model is not ok sees trouble.
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="a", system="split"}', values: 0.01x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="split"}', values: 0x24}
      - {series: 'loadcast_headroom_ratio{job="loadcast", instance="b", system="split"}', values: 0.5x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="split"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastLowHeadroom, eval_time: 2h, exp_alerts: []}

  - name: an objective that no load meets fires
    interval: 5m
    input_series:
      - {series: 'loadcast_capacity_safe_requests_per_second{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_capacity_safe_requests_per_second{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastObjectiveUnreachable, eval_time: 25m, exp_alerts: []}
      - alertname: LoadcastObjectiveUnreachable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A system misses its objective at any load.
              description: Even the lightest load on shop misses its objective.
              runbook: docs/runbook.md#loadcastobjectiveunreachable

  - name: an objective that some load meets is quiet
    interval: 5m
    input_series:
      - {series: 'loadcast_capacity_safe_requests_per_second{job="loadcast", instance="a", system="shop"}', values: 3x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop"}', values: 1x24}
      # Only the replica whose model is not ok sees trouble.
      - {series: 'loadcast_capacity_safe_requests_per_second{job="loadcast", instance="a", system="split"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="split"}', values: 0x24}
      - {series: 'loadcast_capacity_safe_requests_per_second{job="loadcast", instance="b", system="split"}', values: 300x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="split"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastObjectiveUnreachable, eval_time: 2h, exp_alerts: []}

  - name: only the scenario that breaks an objective fires
    interval: 5m
    input_series:
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="shop", pod="p0", team="pay", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="b", system="shop", pod="p1", team="pay", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="shop", pod="p0", team="pay", scenario="in=7d"}', values: 1x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="b", system="shop", pod="p1", team="pay", scenario="in=7d"}', values: 1x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
      - {series: 'loadcast_objective_response_time_seconds{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0.2x24}
      - {series: 'loadcast_objective_response_time_seconds{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0.2x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="batch", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="batch"}', values: 1x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="a", system="batch"}', values: 1x24}
      - {series: 'loadcast_objective_utilization_ratio{job="loadcast", instance="a", system="batch"}', values: 0.8x24}
    alert_rule_test:
      - {alertname: LoadcastScenarioBreaksObjective, eval_time: 55m, exp_alerts: []}
      - alertname: LoadcastScenarioBreaksObjective
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: info, job: loadcast, system: shop, team: pay, scenario: load=2}
            exp_annotations:
              summary: A load that you plan for would break the objective.
              description: At load=2, shop would miss its objective.
              runbook: docs/runbook.md#loadcastscenariobreaksobjective
          - exp_labels: {severity: info, job: loadcast, system: batch, scenario: load=2}
            exp_annotations:
              summary: A load that you plan for would break the objective.
              description: At load=2, batch would miss its objective.
              runbook: docs/runbook.md#loadcastscenariobreaksobjective

  - name: a scenario is quiet without an objective, a known limit or a good model
    interval: 5m
    input_series:
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="no-objective", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="no-objective"}', values: 1x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="a", system="no-objective"}', values: 1x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="no-limit", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="no-limit"}', values: 1x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="a", system="no-limit"}', values: 0x24}
      - {series: 'loadcast_objective_utilization_ratio{job="loadcast", instance="a", system="no-limit"}', values: 0.8x24}
      - {series: 'loadcast_forecast_meets_objective{job="loadcast", instance="a", system="degraded", scenario="load=2"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="degraded"}', values: 0x24}
      - {series: 'loadcast_capacity_known{job="loadcast", instance="a", system="degraded"}', values: 1x24}
      - {series: 'loadcast_objective_utilization_ratio{job="loadcast", instance="a", system="degraded"}', values: 0.8x24}
    alert_rule_test:
      - {alertname: LoadcastScenarioBreaksObjective, eval_time: 2h, exp_alerts: []}

  - name: a dearer request fires, though the release also replaced the pod
    interval: 5m
    input_series:
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="shop", station="db", class="web", pod="p0", team="pay"}', values: 0.01x299}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x299}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="shop", station="db", pod="p0", team="pay"}', values: 0.5x299}
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="b", system="shop", station="db", class="web", pod="p1", team="pay"}', values: _x300 0.015x300}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: _x300 1x300}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="b", system="shop", station="db", pod="p1", team="pay"}', values: _x300 0.75x300}
    alert_rule_test:
      - {alertname: LoadcastDemandRegression, eval_time: 25h55m, exp_alerts: []}
      - alertname: LoadcastDemandRegression
        eval_time: 26h5m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay, station: db, class: web}
            exp_annotations:
              summary: A request costs more than it did a day ago.
              description: In shop, web needs 50% more of db.
              runbook: docs/runbook.md#loadcastdemandregression
      # A day later, the new cost is the usual one.
      - {alertname: LoadcastDemandRegression, eval_time: 49h10m, exp_alerts: []}

  - name: a demand is quiet when the rise is small, idle, from nothing or not to be trusted
    interval: 5m
    input_series:
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="slight", station="db", class="web"}', values: 0.01x299 0.0115x30}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="slight"}', values: 1x330}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="slight", station="db"}', values: 0.5x330}
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="idle", station="db", class="web"}', values: 0.01x299 0.02x30}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="idle"}', values: 1x330}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="idle", station="db"}', values: 0.05x330}
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="new", station="db", class="web"}', values: 0x299 0.02x30}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="new"}', values: 1x330}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="new", station="db"}', values: 0.5x330}
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="degraded-now", station="db", class="web"}', values: 0.01x299 0.02x30}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="degraded-now"}', values: 1x299 0x30}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="degraded-now", station="db"}', values: 0.5x330}
      - {series: 'loadcast_service_demand_seconds{job="loadcast", instance="a", system="degraded-then", station="db", class="web"}', values: 0.01x299 0.02x30}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="degraded-then"}', values: 0x299 1x30}
      - {series: 'loadcast_load_utilization_ratio{job="loadcast", instance="a", system="degraded-then", station="db"}', values: 0.5x330}
    alert_rule_test:
      - {alertname: LoadcastDemandRegression, eval_time: 27h, exp_alerts: []}

  - name: a resource that fills or is nearly full is one alert from two replicas, whatever the model
    interval: 5m
    input_series:
      - {series: 'loadcast_resource_full_seconds{job="loadcast", instance="a", system="db", resource="disk"}', values: 172800x24}
      - {series: 'loadcast_resource_full_seconds{job="loadcast", instance="b", system="db", resource="disk"}', values: 180000x24}
      - {series: 'loadcast_resource_full_seconds{job="loadcast", instance="a", system="db", resource="inodes"}', values: 1728000x24}
      - {series: 'loadcast_resource_used_ratio{job="loadcast", instance="a", system="db", resource="memory"}', values: 0.97x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="db"}', values: 0x24}
    alert_rule_test:
      - {alertname: LoadcastResourceFullWithin3Days, eval_time: 10m, exp_alerts: []}
      - alertname: LoadcastResourceFullWithin3Days
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, job: loadcast, system: db, resource: disk}
            exp_annotations:
              summary: A resource will be full within three days.
              description: In db, disk is full in 2d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastresourcefullwithin3days
      - alertname: LoadcastResourceFullWithin30Days
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: db, resource: disk}
            exp_annotations:
              summary: A resource will be full within a month.
              description: In db, disk is full in 2d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastresourcefullwithin30days
          - exp_labels: {severity: warning, job: loadcast, system: db, resource: inodes}
            exp_annotations:
              summary: A resource will be full within a month.
              description: In db, inodes is full in 20d 0h 0m 0s.
              runbook: docs/runbook.md#loadcastresourcefullwithin30days
      - alertname: LoadcastResourceNearlyFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: db, resource: memory}
            exp_annotations:
              summary: A resource's peaks are close to its limit.
              description: In db, memory peaks at 97% of its limit.
              runbook: docs/runbook.md#loadcastresourcenearlyfull

  - name: a resource with room and time to spare is quiet
    interval: 5m
    input_series:
      - {series: 'loadcast_resource_full_seconds{job="loadcast", instance="a", system="db", resource="disk"}', values: 2678400x24}
      - {series: 'loadcast_resource_used_ratio{job="loadcast", instance="a", system="db", resource="disk"}', values: 0.9x24}
    alert_rule_test:
      - {alertname: LoadcastResourceFullWithin3Days, eval_time: 2h, exp_alerts: []}
      - {alertname: LoadcastResourceFullWithin30Days, eval_time: 2h, exp_alerts: []}
      - {alertname: LoadcastResourceNearlyFull, eval_time: 2h, exp_alerts: []}
