# Applied once, and left alone: deleting a namespace deletes its volumes, and every run uses the rest.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [namespace.yaml, priorities.yaml, prometheus-role.yaml]
