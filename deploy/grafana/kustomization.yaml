apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [dashboards]
configMapGenerator:
  - { name: grafana-datasources, files: [datasources.yaml] }
  - { name: grafana-providers, files: [providers.yaml] }
