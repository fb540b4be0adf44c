global:
  scrape_interval: 2s
  evaluation_interval: 10s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: softplant
    static_configs:
      - {targets: ["plant:9840"], labels: {process: plant}}
      - {targets: ["dryer:9840"], labels: {process: controller-Dryer}}
      - {targets: ["purification:9840"], labels: {process: controller-Purification}}
      - {targets: ["tablet-line:9840"], labels: {process: controller-TabletLine}}
      - {targets: ["lyo:9840"], labels: {process: controller-Lyo}}
      - {targets: ["strip-film:9840"], labels: {process: controller-StripFilm}}
      - {targets: ["dryer-standby:9840"], labels: {process: standby-Dryer}}
