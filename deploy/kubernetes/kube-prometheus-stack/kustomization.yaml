# loadcast beside the kube-prometheus-stack chart: the daemon, its monitor, alerts and dashboards.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monitoring
resources:
  - ../single
  - ../monitoring
  - ../../../grafana
labels:
  # The chart's Prometheus takes only monitors and rules that name its Helm release.
  - pairs: {release: kube-prometheus-stack}
