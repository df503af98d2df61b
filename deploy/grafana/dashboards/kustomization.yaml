apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - { name: grafana-dashboards, files: [training.json, throughput.json, runs.json] }
