apiVersion: 1
datasources:
  - name: softplant
    uid: softplant
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 2s
