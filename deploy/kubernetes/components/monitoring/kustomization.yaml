# Prometheus and Grafana, for every run in the cluster. They need grafana-password in the Secret `sai`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [servers]
configurations: [references.yaml]
