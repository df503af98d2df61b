# Prometheus finds the runs of all namespaces by their pods' labels.
apiVersion: v1
kind: ServiceAccount
metadata: { name: prometheus }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: { name: sai-prometheus }
rules:
  - { apiGroups: [""], resources: [pods], verbs: [list, watch] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: sai }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: sai-prometheus }
subjects:
  - { kind: ServiceAccount, name: prometheus }
