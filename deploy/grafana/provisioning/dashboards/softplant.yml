apiVersion: 1
providers:
  - name: softplant
    folder: softplant
    type: file
    options:
      path: /etc/grafana/dashboards
