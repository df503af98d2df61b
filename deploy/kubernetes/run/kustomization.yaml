# One run: the six services and their Redis. An overlay adds the ConfigMap `sai`, with sai.toml. The Secret
# `sai`, with redis-password, and ../cluster must be there too.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [facts.yaml, redis.yaml, services.yaml, network.yaml, disruption.yaml]
components: [../components/every-pod]
configurations: [references.yaml]
patches:
  - { path: own-label.yaml, target: { kind: Deployment|StatefulSet } }
  - { path: every-service.yaml, target: { kind: Deployment|StatefulSet, labelSelector: tier=service } }
  - { path: stateful-service.yaml, target: { kind: StatefulSet, labelSelector: tier=service } }
  - { path: replace-at-once.yaml, target: { kind: Deployment, labelSelector: tier=service } }
