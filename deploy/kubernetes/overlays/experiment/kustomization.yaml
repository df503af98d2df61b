# Every run of experiment.toml as one Indexed Job, a pod for each. Apply claim.yaml first: as no part of this
# overlay, it outlives `kubectl delete -k`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sai
resources: [jobs.yaml]
components: [../../components/every-pod]
images:
  - { name: sai, newName: sai, newTag: cpu }
configMapGenerator:
  - { name: experiment, files: [experiment.toml] } # with any start positions that it names
patches:
  - { path: every-job.yaml, target: { kind: Job } }
