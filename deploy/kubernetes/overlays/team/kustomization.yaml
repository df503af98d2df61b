# A run and its monitoring, for a team that has one namespace and a registry of its own. It needs the Secrets `sai`
# and `registry`, and nothing of ../../cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: team-a
resources: [../../run]
components:
  - ../../components/monitoring
  - ../../components/worker-image
  - ../../components/one-namespace
  # - ../../components/managed-redis
  # - ../../components/await-push
  - ../../components/private-registry
images:
  - { name: sai, newName: registry.example.com/team-a/sai, newTag: 0.3.0-cpu }
  - { name: sai-worker, newName: registry.example.com/team-a/sai, newTag: 0.3.0-worker }
generatorOptions: { disableNameSuffixHash: true } # so that a change of sai.toml replaces no pod
configMapGenerator:
  - { name: sai, files: [sai.toml] }
  - { name: registry, literals: [address=registry.example.com/team-a] }
