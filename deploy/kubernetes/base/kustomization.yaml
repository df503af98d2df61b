# Everything in one apply, for overlays/cpu and gpu. It holds the namespace, so `kubectl delete -k` would
# destroy the run's volumes. Build an overlay of your own on ../run, as overlays/example does.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [../cluster, ../run]
components: [../components/monitoring]
configMapGenerator:
  - { name: sai, files: [sai.toml] }
secretGenerator:
  - { name: sai, envs: [secrets.env] }
