# The role is in cluster/, as every copy of Prometheus uses it.
apiVersion: v1
kind: ServiceAccount
metadata: { name: prometheus }
---
# Never deployed. references.yaml makes its name that of the namespace, and the binding's name follows it.
apiVersion: v1
kind: MonitoringPlace
metadata:
  name: sai
  annotations: { config.kubernetes.io/local-config: "true" }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: { name: sai }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: sai-prometheus }
subjects:
  - { kind: ServiceAccount, name: prometheus }
