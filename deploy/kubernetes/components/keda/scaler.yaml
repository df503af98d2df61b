# KEDA stops all pods of a role when its query gives 0. That happens only on the scheduler's word, sai_needed,
# which holds for ten minutes while the scheduler is away.
#
# Workers scale on their load. It is the share of a core that one used or waited for, so the sum says how many are busy.
# names/ rewrites the run's label, the address and inference's threshold.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: worker, namespace: sai }
spec:
  scaleTargetRef: { kind: Deployment, name: worker }
  minReplicaCount: 0
  maxReplicaCount: 16
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.sai.svc.cluster.local:9090
        query: >-
          (max(sai_needed{run="sai/run", role="worker"})
          or min(last_over_time(sai_needed{run="sai/run", role="worker"}[10m])) or vector(1))
          * clamp_min(sum(avg_over_time(sai_worker_load{run="sai/run"}[2m])
          and sai_worker_load) or vector(0), 0.1)
        threshold: "0.6"
---
# Inference scales on the leaf requests that have no answer yet. A worker keeps up to 8 in flight.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: inference, namespace: sai }
spec:
  scaleTargetRef: { kind: Deployment, name: inference }
  minReplicaCount: 0
  maxReplicaCount: 16
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.sai.svc.cluster.local:9090
        query: >-
          (max(sai_needed{run="sai/run", role="inference"})
          or min(last_over_time(sai_needed{run="sai/run", role="inference"}[10m])) or vector(1))
          * clamp_min(sum(avg_over_time(sai_waiting_leaf_requests{run="sai/run"}[2m])
          and sai_waiting_leaf_requests) or vector(0), 1)
        threshold: "6"
---
# The trainer holds cores or a GPU too. It also wakes for `sai pull` and `sai push`.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: trainer, namespace: sai }
spec:
  scaleTargetRef: { kind: StatefulSet, name: trainer }
  minReplicaCount: 0
  maxReplicaCount: 1
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus.sai.svc.cluster.local:9090
        query: >-
          (max(sai_needed{run="sai/run", role="trainer"})
          or min(last_over_time(sai_needed{run="sai/run", role="trainer"}[10m])) or vector(1))
        threshold: "1"
