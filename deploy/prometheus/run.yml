# For `softplant run --metrics-port 9840`: the plant lists every process of the run.
global:
  scrape_interval: 2s
  evaluation_interval: 10s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: softplant
    http_sd_configs:
      - url: http://127.0.0.1:9840/targets
        refresh_interval: 5s
