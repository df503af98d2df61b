apiVersion: apps/v1
kind: Deployment
metadata: { name: any }
spec:
  template:
    spec:
      containers:
        - name: sai
          image: sai
          command: [sai, service]
          ports:
            - { name: http, containerPort: 8000 }
          env:
            - { name: REDIS_HOST, value: redis } # as a whole value, it follows namePrefix
            - { name: SAI_REDIS_URL, value: "redis://$(REDIS_HOST):6379" }
            - name: SAI_REDIS_PASSWORD
              valueFrom: { secretKeyRef: { name: sai, key: redis-password } }
            - { name: SAI_CONFIG, value: /etc/sai/sai.toml }
            # It follows that file, and waits on a wrong one. A crashing pod could block its own repair.
            - { name: SAI_STAY_UP, value: "1" }
            - { name: SAI_SERVICE__HOST, value: 0.0.0.0 }
            - { name: SAI_SERVICE__PORT, value: "8000" }
            - { name: NUMBA_CACHE_DIR, value: /tmp/numba }
            - { name: HOME, value: /tmp }
          # Redis is no part of /healthz: a restart would not mend it.
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 150 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 10, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 5 }
          volumeMounts:
            - { name: settings, mountPath: /etc/sai, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: settings, configMap: { name: sai } }
        - { name: scratch, emptyDir: { sizeLimit: 256Mi } }
