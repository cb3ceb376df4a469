# The dashboards as ConfigMaps, for a Grafana whose sidecar loads those with this label.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
generatorOptions:
  disableNameSuffixHash: true
  labels: {grafana_dashboard: "1"}
# The sidecar puts all charts' files in one folder, so each gets a name of its own.
configMapGenerator:
  - name: loadcast-dashboard-fleet
    files: [loadcast-fleet.json=dashboards/fleet.json]
  - name: loadcast-dashboard-system
    files: [loadcast-system.json=dashboards/system.json]
