# For a team with rights in one namespace alone: nothing of ../../cluster is needed. List it after monitoring.
# Without the priority classes, pending workers can keep a restarted trainer out of a full cluster.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [access.yaml]
patches:
  - target: { kind: Deployment|StatefulSet }
    patch: |-
      { apiVersion: apps/v1, kind: Deployment, metadata: { name: any }, spec: { template: { spec: { priorityClassName: null } } } }
  - target: { kind: ClusterRoleBinding }
    patch: |-
      { $patch: delete, apiVersion: rbac.authorization.k8s.io/v1, kind: ClusterRoleBinding, metadata: { name: any } }
replacements:
  - source: { kind: Role, name: prometheus, fieldPath: metadata.annotations.own-namespace }
    targets:
      - select: { kind: ConfigMap, name: prometheus }
        fieldPaths: ["data.[prometheus.yml]"]
        options: { delimiter: "own_namespace: ", index: 1 }
