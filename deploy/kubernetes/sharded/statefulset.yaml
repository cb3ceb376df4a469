apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: loadcast
  labels: {app.kubernetes.io/name: loadcast}
spec:
  # Change this and the count in --shard together.
  replicas: 3
  serviceName: loadcast
  podManagementPolicy: Parallel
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
            - --shard=$(POD_INDEX)/3
          env:
            # Kubernetes sets this label from 1.28 on.
            - name: POD_INDEX
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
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
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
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
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
