# What the pods of a run and of monitoring share. Both include it themselves.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - { path: locked-down.yaml, target: { kind: Deployment|StatefulSet } }
  - { path: essential.yaml, target: { kind: Deployment|StatefulSet, labelSelector: "!scales" } }
  - { path: stateful.yaml, target: { kind: StatefulSet } }
