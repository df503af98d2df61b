# With these, all pods together ask for 2.6 cores, which leaves one for Kubernetes itself.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: trainer, namespace: sai }
spec:
  template:
    spec:
      containers:
        - name: sai
          resources: { requests: { cpu: 900m, memory: 1Gi }, limits: { cpu: "1", memory: 2Gi } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: inference, namespace: sai }
spec:
  template:
    spec:
      containers:
        - name: sai
          resources: { requests: { cpu: 500m, memory: 256Mi }, limits: { cpu: "2", memory: 1Gi } }
