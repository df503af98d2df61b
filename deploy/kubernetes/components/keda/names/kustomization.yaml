# Writes the run's label and its Prometheus into the scalers, from run/facts.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [names.yaml]
