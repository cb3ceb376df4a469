# Keeps the Deployment `shop` large enough for 1.25 times its busy level, as forecast by the
# config in ../kubernetes/single. docs/deployment.md explains the choices.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: shop
  namespace: shop
spec:
  scaleTargetRef: {name: shop}
  minReplicaCount: 2
  # The station's max_servers, over the servers in a pod.
  maxReplicaCount: 20
  triggers:
    - type: prometheus
      name: loadcast
      # Replicas = the query's value over the threshold, rounded up.
      metricType: AverageValue
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: |
          max(
            loadcast_recommended_servers{system="shop", scenario="load=1.25", station="cpu"}
              and ignoring (scenario, station) loadcast_model_ok == 1
          )
        # The servers in one pod: here, its CPU limit in cores.
        threshold: "2"
        # No trusted recommendation is an error, which stops scaling down. It must not read as zero.
        ignoreNullValues: "false"
    # The forecast moves over hours. This one answers a surge, and the larger count wins.
    - type: cpu
      metricType: Utilization
      metadata: {value: "80"}
