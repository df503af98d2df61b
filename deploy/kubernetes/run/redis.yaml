# What both share is in every-redis.yaml.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis, labels: { tier: bus } }
spec:
  selector: { matchLabels: { app: redis } }
  serviceName: redis
  template:
    metadata: { labels: { app: redis, tier: bus } }
    spec:
      containers:
        - name: redis
          args: [--appendonly, "yes", --dir, /data]
          volumeMounts:
            - { name: data, mountPath: /data }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 2Gi } } }
---
apiVersion: v1
kind: Service
metadata: { name: redis }
spec:
  selector: { sai-run: run, app: redis }
  ports:
    - { name: redis, port: 6379 }
---
# Leaves are megabytes a second that nobody needs after a restart, so they stay out of the append-only file.
apiVersion: apps/v1
kind: Deployment
metadata: { name: redis-leaves, labels: { tier: bus } }
spec:
  selector: { matchLabels: { app: redis-leaves } }
  strategy: { type: Recreate }
  template:
    metadata: { labels: { app: redis-leaves, tier: bus } }
    spec:
      containers:
        - name: redis
          args: [--appendonly, "no"]
---
apiVersion: v1
kind: Service
metadata: { name: redis-leaves }
spec:
  selector: { sai-run: run, app: redis-leaves }
  ports:
    - { name: redis, port: 6379 }
