# The Compose stack's Prometheus. Leave this file out if Grafana already has yours.
apiVersion: 1
datasources:
  - name: Prometheus
    uid: loadcast-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      timeInterval: 15s
