# Keeps the Deployment shop/frontend large enough for 1.5 times its busy level, as forecast by the
# config in ../kubernetes/single. docs/deployment.md explains the choices.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: frontend
  namespace: shop
  annotations:
    # KEDA refuses a Deployment that has another autoscaler, so it takes over the one named below.
    scaledobject.keda.sh/transfer-hpa-ownership: "true"
spec:
  scaleTargetRef: {name: frontend}
  advanced:
    # The name of the Deployment's HorizontalPodAutoscaler. If it has none, KEDA makes this one.
    horizontalPodAutoscalerConfig: {name: frontend}
  minReplicaCount: 2
  maxReplicaCount: 12
  triggers:
    - type: prometheus
      name: loadcast
      # Replicas = the query's value over the threshold.
      metricType: AverageValue
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: |
          max(
            loadcast_recommended_replicas{system="cluster/shop/frontend", scenario="load=1.5", station="frontend"}
              and ignoring (scenario, station) loadcast_model_ok == 1
          )
        threshold: "1"
        # When the model is not ok the query is empty, and this makes that an error, not a zero.
        # The autoscaler then removes no pod, and still adds pods for the trigger below.
        ignoreNullValues: "false"
    # The forecast moves over hours. This one answers a surge, and the larger count wins.
    - type: cpu
      metricType: Utilization
      metadata: {value: "70"}
