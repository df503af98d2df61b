# Every pod pulls with the Secret `registry`, and Redis, Prometheus and Grafana come from the registry that the
# overlay's ConfigMap `registry` names, as NAME:TAG. The overlay's `images` names SAI's own. List it last.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - { name: redis, newName: REGISTRY/redis }
  - { name: prom/prometheus, newName: REGISTRY/prometheus }
  - { name: grafana/grafana, newName: REGISTRY/grafana }
patches:
  - target: { kind: Deployment|StatefulSet|Job }
    patch: |-
      - { op: add, path: /spec/template/spec/imagePullSecrets, value: [{ name: registry }] }
replacements:
  - source: { kind: ConfigMap, name: registry, fieldPath: data.address }
    targets:
      - select: { labelSelector: "tier in (bus, monitoring)" }
        fieldPaths: [spec.template.spec.containers.0.image]
        options: { delimiter: / }
      - select: { kind: Deployment, name: grafana }
        fieldPaths: [spec.template.spec.initContainers.0.image]
        options: { delimiter: / }
