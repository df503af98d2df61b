# The jobs stream holds the games in play and on offer: 1,280 for each worker of 1,024 games, and fewer as the
# trainer falls behind. A target of 2200 adds workers until the trainer is the limit, and then holds.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: { name: worker, namespace: sai }
spec:
  scaleTargetRef: { name: worker }
  minReplicaCount: 1
  maxReplicaCount: 16
  triggers:
    - type: redis-streams
      metadata:
        address: redis.sai.svc.cluster.local:6379
        passwordFromEnv: SAI_REDIS_PASSWORD
        stream: sai:jobs
        streamLength: "2200"
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: keda-to-redis, namespace: sai }
spec:
  podSelector: { matchLabels: { app: redis } }
  ingress:
    - from: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: keda } } }]
      ports: [{ port: 6379 }]
