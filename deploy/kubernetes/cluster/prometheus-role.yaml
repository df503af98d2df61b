# Prometheus finds the runs of all namespaces by their pods' labels.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: sai-prometheus }
rules:
  - { apiGroups: [""], resources: [pods], verbs: [list, watch] }
