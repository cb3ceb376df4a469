apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: monitoring
resources:
  - statefulset.yaml
  - service.yaml
# The ConfigMap's name holds a hash of the file, so a changed config replaces the pods.
configMapGenerator:
  - name: loadcast
    files: [loadcast.yaml]
images:
  # No image is published. Build deploy/Dockerfile, push it, and put its name in newName.
  - {name: loadcast, newName: loadcast, newTag: 0.1.0}
