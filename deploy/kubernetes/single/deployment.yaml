apiVersion: apps/v1
kind: Deployment
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  # A second replica does the same work again, and the alerts count the two as one.
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: loadcast}
  template:
    metadata:
      labels: {app.kubernetes.io/name: loadcast}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: loadcast
          image: loadcast
          args:
            - run
            - --config=/etc/loadcast/loadcast.yaml
            - --listen=:21937
            - --state-dir=/var/lib/loadcast
            - --log-format=json
          ports:
            - {name: http, containerPort: 21937}
          # The state is read before the port opens. Neither probe depends on the source being up.
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/loadcast, readOnly: true}
            - {name: state, mountPath: /var/lib/loadcast}
      volumes:
        - name: config
          configMap: {name: loadcast}
        # A new pod reads its history from Prometheus again. A `scrape` source needs a real volume.
        - name: state
          emptyDir: {}
