# Copy this folder for each run. It brings no monitoring: overlays/monitoring, or that of small, serves it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: team-a # make it first; as no part of this overlay, it outlives `kubectl delete -k`
resources: [../../run]
components: [../../components/worker-image] # and perhaps ../../components/keda, with the next line
# transformers: [../../components/keda/names]
images:
  - { name: sai, newName: registry.example.com/team-a/sai, newTag: 0.3.0-cpu }
  - { name: sai-worker, newName: registry.example.com/team-a/sai, newTag: 0.3.0-worker }
configMapGenerator:
  - { name: sai, files: [sai.toml], options: { disableNameSuffixHash: true } } # a change replaces no pod
secretGenerator: # or leave this out, and make the Secret `sai` in your usual way
  - { name: sai, envs: [secrets.env] }
patches:
  # Kubernetes lets neither of these two change once the run is there.
  - target: { kind: StatefulSet }
    patch: |-
      - { op: add, path: /spec/volumeClaimTemplates/0/spec/storageClassName, value: fast }
  - target: { kind: StatefulSet, name: trainer }
    patch: |-
      - { op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 20Gi }
  # Start from a trained net. A run that has begun ignores it.
  - target: { kind: StatefulSet, name: scheduler }
    patch: |-
      - { op: add, path: /spec/template/spec/containers/0/env/-, value: { name: SAI_FROM, value: shipped } }
