global:
  scrape_interval: 15s
  evaluation_interval: 1m
rule_files: [alerts.yaml]
scrape_configs:
  - job_name: loadcast
    static_configs:
      - targets: ["loadcast:21937"]
