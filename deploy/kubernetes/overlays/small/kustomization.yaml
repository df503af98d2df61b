# A run and its dashboards on one node of four cores, such as kind or minikube.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [../../run]
components: [../../components/monitoring, ../../components/worker-image]
images:
  - { name: sai, newName: sai, newTag: cpu }
  - { name: sai-worker, newName: sai, newTag: worker }
configMapGenerator:
  - { name: sai, files: [sai.toml], options: { disableNameSuffixHash: true } } # a change replaces no pod
patches:
  - path: sizes.yaml
  - target: { kind: StatefulSet, name: trainer }
    patch: |-
      - { op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 5Gi }
