# Cases for the alerts on loadcast's own health: promtool test rules deploy/prometheus/*_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 5m
tests:
  - name: a stale model fires once, and is not also called untrustworthy
    interval: 5m
    input_series:
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="a"}', values: 900x24}
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="b"}', values: 900x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 1x3 0x20}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x3 0x20}
    alert_rule_test:
      - {alertname: LoadcastModelStale, eval_time: 25m, exp_alerts: []}
      - alertname: LoadcastModelStale
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A forecast is out of date, so its capacity alerts are off.
              description: The last good refresh of shop was 30m 0s ago.
              runbook: docs/runbook.md#loadcastmodelstale
      - {alertname: LoadcastModelUntrustworthy, eval_time: 2h, exp_alerts: []}

  - name: one fresh replica keeps both quiet
    interval: 5m
    input_series:
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="a"}', values: 900x24}
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="b"}', values: 900x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0+300x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 1x24}
    alert_rule_test:
      - {alertname: LoadcastModelStale, eval_time: 2h, exp_alerts: []}
      - {alertname: LoadcastModelUntrustworthy, eval_time: 2h, exp_alerts: []}

  - name: a longer stale_after is respected
    interval: 5m
    input_series:
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="a"}', values: 10800x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="a", system="shop"}', values: 0x24}
    alert_rule_test:
      - {alertname: LoadcastModelStale, eval_time: 2h, exp_alerts: []}

  - name: a degraded model and one that never worked fire, and a short lapse does not
    interval: 5m
    input_series:
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="a"}', values: 900x24}
      - {series: 'loadcast_stale_after_seconds{job="loadcast", instance="b"}', values: 900x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0+300x24}
      - {series: 'loadcast_last_success_timestamp_seconds{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0+300x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="shop", pod="p0", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="b", system="shop", pod="p1", team="pay"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="never"}', values: 0x24}
      - {series: 'loadcast_model_ok{job="loadcast", instance="a", system="lapse"}', values: 0x6 1x17}
    alert_rule_test:
      - {alertname: LoadcastModelUntrustworthy, eval_time: 55m, exp_alerts: []}
      - alertname: LoadcastModelUntrustworthy
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, system: shop, team: pay}
            exp_annotations:
              summary: A model is degraded or failed, so its capacity alerts are off.
              description: No replica has a model of shop that is ok.
              runbook: docs/runbook.md#loadcastmodeluntrustworthy
          - exp_labels: {severity: warning, job: loadcast, system: never}
            exp_annotations:
              summary: A model is degraded or failed, so its capacity alerts are off.
              description: No replica has a model of never that is ok.
              runbook: docs/runbook.md#loadcastmodeluntrustworthy
      - {alertname: LoadcastModelStale, eval_time: 1h, exp_alerts: []}

  - name: a daemon that never answered is down, and not also absent
    interval: 5m
    input_series:
      - {series: 'up{job="loadcast", instance="a"}', values: 0x24}
    alert_rule_test:
      - {alertname: LoadcastDown, eval_time: 5m, exp_alerts: []}
      - alertname: LoadcastDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, instance: a}
            exp_annotations:
              summary: A loadcast daemon does not answer.
              description: Prometheus cannot scrape a.
              runbook: docs/runbook.md#loadcastdown
      - {alertname: LoadcastAbsent, eval_time: 1h, exp_alerts: []}

  - name: one replica is down under another job name, and other programs are not ours
    interval: 5m
    input_series:
      - {series: 'up{job="capacity", instance="a"}', values: 1x2 0x20}
      - {series: 'loadcast_build_info{job="capacity", instance="a"}', values: 1x2 stale}
      - {series: 'up{job="capacity", instance="b"}', values: 1x24}
      - {series: 'loadcast_build_info{job="capacity", instance="b"}', values: 1x24}
      - {series: 'up{job="node", instance="c"}', values: 0x24}
    alert_rule_test:
      - {alertname: LoadcastDown, eval_time: 10m, exp_alerts: []}
      - alertname: LoadcastDown
        eval_time: 1h
        exp_alerts:
          - exp_labels: {severity: warning, job: capacity, instance: a}
            exp_annotations:
              summary: A loadcast daemon does not answer.
              description: Prometheus cannot scrape a.
              runbook: docs/runbook.md#loadcastdown
      - {alertname: LoadcastAbsent, eval_time: 1h, exp_alerts: []}

  - name: a target that has gone is absent
    interval: 5m
    input_series:
      - {series: 'up{job="loadcast", instance="a"}', values: 1x2 stale}
      - {series: 'loadcast_build_info{job="loadcast", instance="a"}', values: 1x2 stale}
    alert_rule_test:
      - {alertname: LoadcastAbsent, eval_time: 20m, exp_alerts: []}
      - alertname: LoadcastAbsent
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Prometheus has no loadcast to scrape.
              description: No target serves loadcast's gauges, so no capacity alert can fire.
              runbook: docs/runbook.md#loadcastabsent
      - {alertname: LoadcastDown, eval_time: 25m, exp_alerts: []}

  - name: a shard that has gone is missed, though another has two replicas
    interval: 5m
    input_series:
      - {series: 'loadcast_shards{job="loadcast", instance="a"}', values: 2x12}
      - {series: 'loadcast_shard_index{job="loadcast", instance="a"}', values: 0x12}
      - {series: 'loadcast_shard_index{job="loadcast", instance="b"}', values: 0x12}
      - {series: 'loadcast_shard_index{job="loadcast", instance="c"}', values: 1x4 stale}
    alert_rule_test:
      - {alertname: LoadcastShardMissing, eval_time: 20m, exp_alerts: []}
      - alertname: LoadcastShardMissing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast}
            exp_annotations:
              summary: Some of loadcast's shards are not being scraped.
              description: The job loadcast lacks 1 of its shards, whose systems have no alerts.
              runbook: docs/runbook.md#loadcastshardmissing

  - name: a refused config fires until it is mended
    interval: 5m
    input_series:
      - {series: 'loadcast_config_last_reload_successful{job="loadcast", instance="a"}', values: 1 0x5 1x5}
      - {series: 'loadcast_config_last_reload_successful{job="loadcast", instance="b"}', values: 1x12}
    alert_rule_test:
      - alertname: LoadcastReloadFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, instance: a}
            exp_annotations:
              summary: A loadcast daemon refused its new config.
              description: The old config is still in use on a.
              runbook: docs/runbook.md#loadcastreloadfailed
      - {alertname: LoadcastReloadFailed, eval_time: 40m, exp_alerts: []}

  - name: a state folder that cannot be written fires until it can
    interval: 5m
    input_series:
      - {series: 'loadcast_state_last_save_successful{job="loadcast", instance="a"}', values: 1 0x10 1x5}
      - {series: 'loadcast_state_last_save_successful{job="loadcast", instance="b"}', values: 1x18}
    alert_rule_test:
      - {alertname: LoadcastStateNotSaved, eval_time: 30m, exp_alerts: []}
      - alertname: LoadcastStateNotSaved
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, job: loadcast, instance: a}
            exp_annotations:
              summary: A loadcast daemon cannot write its state folder.
              description: A restart of a would lose what it has learnt since the last save.
              runbook: docs/runbook.md#loadcaststatenotsaved
      - {alertname: LoadcastStateNotSaved, eval_time: 65m, exp_alerts: []}
