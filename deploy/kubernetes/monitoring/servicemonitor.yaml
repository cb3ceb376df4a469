apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: loadcast}
  # Keeps job="loadcast" whatever the Service is renamed to.
  jobLabel: app.kubernetes.io/name
  endpoints:
    - port: http
      interval: 1m
      # A system's own `namespace` or `service` label wins over loadcast's, so alerts reach its owner.
      honorLabels: true
