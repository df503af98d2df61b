apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [servers.yaml, access.yaml, network.yaml, ../../../../prometheus, ../../../../grafana]
components: [../../every-pod]
patches:
  - target: { kind: StatefulSet, name: prometheus }
    patch: |-
      - { op: replace, path: /spec/template/spec/automountServiceAccountToken, value: true }
