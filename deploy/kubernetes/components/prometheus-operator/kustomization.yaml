# In place of ../monitoring, for a cluster that has prometheus-operator. One copy serves every run.
# Its Prometheus must select these objects: kube-prometheus-stack wants the label `release` on them.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [pod-monitor.yaml, alerts.yaml, ../../../grafana/dashboards]
patches:
  - target: { kind: ConfigMap, name: grafana-dashboards }
    patch: |-
      - { op: add, path: /metadata/labels, value: { grafana_dashboard: "1" } } # for Grafana's sidecar
  - target: { kind: ConfigMap, name: run } # where KEDA asks; other runs need the same patch
    patch: |-
      - { op: replace, path: /data/prometheus-service, value: prometheus-operated }
      - { op: replace, path: /data/prometheus-namespace, value: monitoring }
