# Workers take the image sai-worker, which has no torch. The overlay's `images` says where that is.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { kind: Deployment, name: worker }
    patch: |-
      - { op: replace, path: /spec/template/spec/containers/0/image, value: sai-worker }
