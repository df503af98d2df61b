# What the pods of a run, of monitoring and of an experiment share. Each includes it itself.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - { path: locked-down.yaml, target: { kind: Deployment|StatefulSet|Job } }
  - { path: essential.yaml, target: { kind: Deployment|StatefulSet, labelSelector: "!scales" } }
  - { path: stateful.yaml, target: { kind: StatefulSet } }
