apiVersion: v1
kind: Service
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  # Each shard knows only its own systems, so requests must not be balanced between them.
  clusterIP: None
  selector: {app.kubernetes.io/name: loadcast}
  ports:
    - {name: http, port: 21937, targetPort: http}
