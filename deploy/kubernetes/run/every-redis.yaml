apiVersion: apps/v1
kind: Deployment
metadata: { name: any }
spec:
  replicas: 1
  template:
    spec:
      containers:
        - name: redis
          image: redis:7.4-bookworm
          command: [redis-server, --port, "6379", --requirepass, $(REDISCLI_AUTH), --save, "",
                    --maxmemory, 512mb, --maxmemory-policy, noeviction]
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
