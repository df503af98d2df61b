# For jobs, games and nets. Leaves go to a Redis inside each inference pod.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: redis, labels: { tier: bus } }
spec:
  selector: { matchLabels: { app: redis } }
  serviceName: redis
  replicas: 1
  template:
    metadata: { labels: { app: redis, tier: bus } }
    spec:
      containers:
        - name: redis
          image: redis:7.4-bookworm
          command: [redis-server, --port, "6379", --requirepass, $(REDISCLI_AUTH), --save, "",
                    --maxmemory, 512mb, --maxmemory-policy, noeviction]
          args: [--appendonly, "yes", --dir, /data]
          ports:
            - { name: redis, containerPort: 6379 }
          env:
            - name: REDISCLI_AUTH
              valueFrom: { secretKeyRef: { name: sai, key: redis-password } }
          # Rewriting the append-only file can take twice maxmemory.
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { cpu: "1", memory: 1280Mi }
          livenessProbe: { tcpSocket: { port: redis }, failureThreshold: 6 }
          readinessProbe:
            exec: { command: [sh, -c, "redis-cli -p 6379 ping | grep -q PONG"] }
            periodSeconds: 3
            timeoutSeconds: 3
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
