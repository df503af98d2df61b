apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources:
  - namespace.yaml
  - redis.yaml
  - services.yaml
  - monitoring.yaml
  - network.yaml
  - ../../prometheus
  - ../../grafana
configMapGenerator:
  - { name: sai, files: [sai.toml] }
secretGenerator:
  - { name: sai, envs: [secrets.env] }
patches:
  - { path: every-service.yaml, target: { kind: Deployment|StatefulSet, labelSelector: tier=service } }
  - { path: stateful-service.yaml, target: { kind: StatefulSet, labelSelector: tier=service } }
  - { path: every-redis.yaml, target: { kind: Deployment|StatefulSet, labelSelector: tier=bus } }
  - { path: every-pod.yaml, target: { kind: Deployment|StatefulSet } }
