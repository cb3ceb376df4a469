# Written by ./update-rule from deploy/prometheus/alerts.yaml. Edit that file.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  groups:
    - name: loadcast-capacity
      rules:
        - alert: LoadcastSaturationWithin7Days
          expr: |
            min without (instance, pod) (loadcast_saturation_seconds and loadcast_model_ok == 1)
              < 7 * 86400
          for: 1h
          labels: {severity: critical}
          annotations:
            summary: A system will run out of capacity within a week.
            description: The daily peaks of {{ $labels.system }} reach its safe load in {{ $value | humanizeDuration }}.
            runbook: docs/runbook.md#loadcastsaturationwithin7days

        - alert: LoadcastSaturationWithin30Days
          expr: |
            min without (instance, pod) (loadcast_saturation_seconds and loadcast_model_ok == 1)
              < 30 * 86400
          for: 1h
          labels: {severity: warning}
          annotations:
            summary: A system will run out of capacity within a month.
            description: The daily peaks of {{ $labels.system }} reach its safe load in {{ $value | humanizeDuration }}.
            runbook: docs/runbook.md#loadcastsaturationwithin30days

        - alert: LoadcastLowHeadroom
          expr: |
            min without (instance, pod) (loadcast_headroom_ratio and loadcast_model_ok == 1) < 0.2
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: A system's busy hours are close to its safe load, or past it.
            description: The headroom of {{ $labels.system }} is {{ $value | humanizePercentage }}.
            runbook: docs/runbook.md#loadcastlowheadroom

        # Such a system has no headroom gauge, so the alert above cannot see it.
        - alert: LoadcastObjectiveUnreachable
          expr: |
            min without (instance, pod) (
              loadcast_capacity_safe_requests_per_second and loadcast_model_ok == 1
            ) == 0
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: A system misses its objective at any load.
            description: Even the lightest load on {{ $labels.system }} misses its objective.
            runbook: docs/runbook.md#loadcastobjectiveunreachable

        # Until a limit has shown itself, a forecast past the measured load is a guess.
        - alert: LoadcastScenarioBreaksObjective
          expr: |
            min without (instance, pod) (
              loadcast_forecast_meets_objective
                and ignoring (scenario) loadcast_model_ok == 1
                and ignoring (scenario) loadcast_capacity_known == 1
                and ignoring (scenario)
                  (loadcast_objective_response_time_seconds or loadcast_objective_utilization_ratio)
            ) == 0
          for: 1h
          labels: {severity: info}
          annotations:
            summary: A load that you plan for would break the objective.
            description: At {{ $labels.scenario }}, {{ $labels.system }} would miss its objective.
            runbook: docs/runbook.md#loadcastscenariobreaksobjective

        # The demands of a nearly idle station are noisy, and cost no capacity.
        - alert: LoadcastDemandRegression
          expr: |
            min without (instance, pod) (
              loadcast_service_demand_seconds
                and ignoring (station, class) loadcast_model_ok == 1
                and ignoring (class) loadcast_load_utilization_ratio > 0.1
            )
            /
            max without (instance, pod) (
              loadcast_service_demand_seconds offset 1d > 0
                and ignoring (station, class) loadcast_model_ok offset 1d == 1
            )
            - 1 > 0.2
          for: 1h
          labels: {severity: warning}
          annotations:
            summary: A request costs more than it did a day ago.
            description: In {{ $labels.system }}, {{ $labels.class }} needs {{ $value | humanizePercentage }} more of {{ $labels.station }}.
            runbook: docs/runbook.md#loadcastdemandregression

    # A resource's date comes from its own history, so these do not wait for the model of the requests.
    - name: loadcast-resources
      rules:
        - alert: LoadcastResourceFullWithin3Days
          expr: min without (instance, pod) (loadcast_resource_full_seconds) < 3 * 86400
          for: 15m
          labels: {severity: critical}
          annotations:
            summary: A resource will be full within three days.
            description: In {{ $labels.system }}, {{ $labels.resource }} is full in {{ $value | humanizeDuration }}.
            runbook: docs/runbook.md#loadcastresourcefullwithin3days

        - alert: LoadcastResourceFullWithin30Days
          expr: min without (instance, pod) (loadcast_resource_full_seconds) < 30 * 86400
          for: 1h
          labels: {severity: warning}
          annotations:
            summary: A resource will be full within a month.
            description: In {{ $labels.system }}, {{ $labels.resource }} is full in {{ $value | humanizeDuration }}.
            runbook: docs/runbook.md#loadcastresourcefullwithin30days

        # One that has stopped filling has no date, however little room is left.
        - alert: LoadcastResourceNearlyFull
          expr: max without (instance, pod) (loadcast_resource_used_ratio) > 0.95
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: A resource's peaks are close to its limit.
            description: In {{ $labels.system }}, {{ $labels.resource }} peaks at {{ $value | humanizePercentage }} of its limit.
            runbook: docs/runbook.md#loadcastresourcenearlyfull

    - name: loadcast-health
      rules:
        - alert: LoadcastModelStale
          expr: |
            time() - max without (instance, pod) (loadcast_last_success_timestamp_seconds)
              > scalar(max(loadcast_stale_after_seconds))
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: A forecast is out of date, so its capacity alerts are off.
            description: The last good refresh of {{ $labels.system }} was {{ $value | humanizeDuration }} ago.
            runbook: docs/runbook.md#loadcastmodelstale

        - alert: LoadcastModelUntrustworthy
          expr: |
            max without (instance, pod) (loadcast_model_ok) == 0
              unless ignoring (alertname, alertstate, severity) ALERTS{alertname="LoadcastModelStale"}
          for: 1h
          labels: {severity: warning}
          annotations:
            summary: A model is degraded or failed, so its capacity alerts are off.
            description: No replica has a model of {{ $labels.system }} that is ok.
            runbook: docs/runbook.md#loadcastmodeluntrustworthy

        # Under another job name, a target is known as loadcast by what it served in the last day.
        - alert: LoadcastDown
          expr: |
            up{job="loadcast"} == 0
              or (up == 0 and on (job, instance) last_over_time(loadcast_build_info[1d]))
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: A loadcast daemon does not answer.
            description: Prometheus cannot scrape {{ $labels.instance }}.
            runbook: docs/runbook.md#loadcastdown

        - alert: LoadcastAbsent
          expr: |
            absent(loadcast_build_info) unless on () ALERTS{alertname="LoadcastDown"}
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Prometheus has no loadcast to scrape.
            description: No target serves loadcast's gauges, so no capacity alert can fire.
            runbook: docs/runbook.md#loadcastabsent

        - alert: LoadcastShardMissing
          expr: |
            max by (job) (loadcast_shards)
              - count by (job) (count_values by (job) ("index", loadcast_shard_index)) > 0
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: Some of loadcast's shards are not being scraped.
            description: The job {{ $labels.job }} lacks {{ $value }} of its shards, whose systems have no alerts.
            runbook: docs/runbook.md#loadcastshardmissing

        - alert: LoadcastReloadFailed
          expr: loadcast_config_last_reload_successful == 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: A loadcast daemon refused its new config.
            description: The old config is still in use on {{ $labels.instance }}.
            runbook: docs/runbook.md#loadcastreloadfailed

        - alert: LoadcastStateNotSaved
          expr: loadcast_state_last_save_successful == 0
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: A loadcast daemon cannot write its state folder.
            description: A restart of {{ $labels.instance }} would lose what it has learnt since the last save.
            runbook: docs/runbook.md#loadcaststatenotsaved
