# List ./names in the overlay's `transformers` too: only there does it see the overlay's own names and patches.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scaler.yaml]
configurations: [references.yaml]
transformers: [names]
patches:
  # Else a tool that keeps the cluster as its manifests say would wake a resting trainer.
  - target: { kind: StatefulSet, name: trainer }
    patch: |-
      - { op: remove, path: /spec/replicas }
