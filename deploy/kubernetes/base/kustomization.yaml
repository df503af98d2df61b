# What overlays/cpu and gpu share: a run, monitoring, and their settings and passwords. Apply ../cluster first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [../run]
components: [../components/monitoring]
configMapGenerator:
  - { name: sai, files: [sai.toml], options: { disableNameSuffixHash: true } } # a change replaces no pod
secretGenerator:
  - { name: sai, envs: [secrets.env] }
