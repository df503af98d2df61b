# The scheduler begins no run of its own, and waits for `sai push`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: StatefulSet, name: scheduler }
    patch: |-
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: SAI_AWAIT_PUSH, value: "1" } }
