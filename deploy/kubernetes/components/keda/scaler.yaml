# KEDA stops all pods of a role when its query gives 0. That happens only on the scheduler's word, sai_needed,
# which holds for ten minutes while the scheduler is away.
#
# Workers scale on their load. It is a share of one core, so the sum says how many are busy.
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
        serverAddress: http://$(PROMETHEUS_SERVICE).$(PROMETHEUS_NAMESPACE).svc.cluster.local:9090
        query: >-
          clamp_min(sum(avg_over_time(sai_worker_load{run="$(RUN_NAMESPACE)/$(RUN_NAME)"}[2m])
          and sai_worker_load) or vector(0), 0.1)
          * (max(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="worker"})
          or min(last_over_time(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="worker"}[10m])) or vector(1))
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
        serverAddress: http://$(PROMETHEUS_SERVICE).$(PROMETHEUS_NAMESPACE).svc.cluster.local:9090
        query: >-
          clamp_min(sum(avg_over_time(sai_waiting_leaf_requests{run="$(RUN_NAMESPACE)/$(RUN_NAME)"}[2m])
          and sai_waiting_leaf_requests) or vector(0), 1)
          * (max(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="inference"})
          or min(last_over_time(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="inference"}[10m])) or vector(1))
        threshold: $(REQUESTS_PER_SERVER)
---
# The trainer holds cores or a GPU too. It also wakes for `sai pull`.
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
        serverAddress: http://$(PROMETHEUS_SERVICE).$(PROMETHEUS_NAMESPACE).svc.cluster.local:9090
        query: >-
          (max(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="trainer"})
          or min(last_over_time(sai_needed{run="$(RUN_NAMESPACE)/$(RUN_NAME)", role="trainer"}[10m])) or vector(1))
        threshold: "1"
