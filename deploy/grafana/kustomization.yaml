apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - { name: grafana-datasources, files: [datasources.yaml] }
  - { name: grafana-providers, files: [providers.yaml] }
  - { name: grafana-dashboards, files: [dashboards/training.json, dashboards/throughput.json] }
