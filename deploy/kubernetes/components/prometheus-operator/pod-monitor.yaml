apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: { name: sai }
spec:
  namespaceSelector: { any: true }
  selector:
    matchLabels: { tier: service }
    matchExpressions: [{ key: sai-run, operator: Exists }]
  podMetricsEndpoints:
    - port: http
      interval: 15s
      relabelings:
        - { targetLabel: job, replacement: sai }
        - { targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name] }
        - targetLabel: run
          sourceLabels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_label_sai_run]
          separator: /
