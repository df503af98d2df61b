apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - { name: grafana-dashboards, files: [training.json, throughput.json, runs.json] }
# Grafana rereads the files. With a hash, a sidecar would go on showing the dashboards of before an upgrade.
generatorOptions: { disableNameSuffixHash: true }
