apiVersion: v1
kind: Service
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  selector: {app.kubernetes.io/name: loadcast}
  ports:
    - {name: http, port: 21937, targetPort: http}
