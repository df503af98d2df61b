# Workers scale on their load. It is a share of one core, so the sum says how many are busy.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: worker, namespace: sai }
spec:
  scaleTargetRef: { name: worker }
  minReplicaCount: 1
  maxReplicaCount: 16
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.sai.svc.cluster.local:9090
        query: sum(avg_over_time(sai_worker_load[2m]) and sai_worker_load)
        threshold: "0.6"
---
# Inference scales on the leaf requests that have no answer yet. A worker keeps up to 8 in flight.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: inference, namespace: sai }
spec:
  scaleTargetRef: { name: inference }
  minReplicaCount: 1
  maxReplicaCount: 16
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.sai.svc.cluster.local:9090
        query: >-
          max(avg_over_time(sai_waiting_leaf_requests[2m]) and sai_waiting_leaf_requests)
        threshold: "6" # for each server: one for each of its 4 threads, and 2 that wait
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: keda-to-prometheus, namespace: sai }
spec:
  podSelector: { matchLabels: { app: prometheus } }
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: keda } } }]
      ports: [{ port: 9090 }]
