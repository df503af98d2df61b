apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../base]
# components: [../../components/keda, ../../components/worker-image]
# transformers: [../../components/keda/names]
images:
  - { name: sai, newName: sai, newTag: cpu } # newName is where you pushed the images
  - { name: sai-cuda, newName: sai, newTag: cuda }
  - { name: sai-worker, newName: sai, newTag: worker }
patches:
  - path: gpus.yaml
