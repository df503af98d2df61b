# `kubectl kustomize deploy/kubernetes/overlays/gpu` at e54c449, with the files of Prometheus and Grafana emptied.
apiVersion: v1
kind: Namespace
metadata:
  labels: {pod-security.kubernetes.io/enforce: restricted}
  name: sai
---
apiVersion: v1
data: {throughput.json: '', training.json: ''}
kind: ConfigMap
metadata: {name: grafana-dashboards-kmt9hdf6bk, namespace: sai}
---
apiVersion: v1
data: {datasources.yaml: ''}
kind: ConfigMap
metadata: {name: grafana-datasources-c7mtc47b9b, namespace: sai}
---
apiVersion: v1
data: {providers.yaml: ''}
kind: ConfigMap
metadata: {name: grafana-providers-2dddm7k986, namespace: sai}
---
apiVersion: v1
data: {prometheus.yml: '', rules.yaml: ''}
kind: ConfigMap
metadata: {name: prometheus-hk5bt799hc, namespace: sai}
---
apiVersion: v1
data: {sai.toml: '# The run''s settings; docs/configuration.md lists them all. The scheduler applies a change when it restarts.

    board = 7

    '}
kind: ConfigMap
metadata: {name: sai-t592dd6hc4, namespace: sai}
---
apiVersion: v1
data: {grafana-password: cmVwbGFjZS10aGlzLWdyYWZhbmEtcGFzc3dvcmQ=, redis-password: cmVwbGFjZS10aGlzLXJlZGlzLXBhc3N3b3Jk}
kind: Secret
metadata: {name: sai-97h79gc9m4, namespace: sai}
type: Opaque
---
apiVersion: v1
kind: Service
metadata: {name: grafana, namespace: sai}
spec:
  ports:
  - {name: http, port: 3000}
  selector: {app: grafana}
---
apiVersion: v1
kind: Service
metadata: {name: metrics, namespace: sai}
spec:
  clusterIP: None
  ports:
  - {name: http, port: 8000}
  publishNotReadyAddresses: true
  selector: {tier: service}
---
apiVersion: v1
kind: Service
metadata: {name: prometheus, namespace: sai}
spec:
  ports:
  - {name: http, port: 9090}
  selector: {app: prometheus}
---
apiVersion: v1
kind: Service
metadata: {name: redis, namespace: sai}
spec:
  ports:
  - {name: redis, port: 6379}
  selector: {app: redis}
---
apiVersion: v1
kind: Service
metadata: {name: redis-leaves, namespace: sai}
spec:
  ports:
  - {name: redis, port: 6379}
  selector: {app: redis-leaves}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels: {tier: service}
  name: branch-selector
  namespace: sai
spec:
  selector:
    matchLabels: {app: branch-selector}
  template:
    metadata:
      labels: {app: branch-selector, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [branch-selector]
        command: [sai, service]
        env:
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        image: sai:cpu
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '1', memory: 512Mi}
          requests: {cpu: 50m, memory: 128Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels: {tier: monitoring}
  name: grafana
  namespace: sai
spec:
  selector:
    matchLabels: {app: grafana}
  template:
    metadata:
      labels: {app: grafana, tier: monitoring}
    spec:
      automountServiceAccountToken: false
      containers:
      - env:
        - name: GF_SECURITY_ADMIN_PASSWORD
          valueFrom:
            secretKeyRef: {key: grafana-password, name: sai-97h79gc9m4}
        - {name: GF_ANALYTICS_REPORTING_ENABLED, value: 'false'}
        - {name: GF_PLUGINS_PREINSTALL_DISABLED, value: 'true'}
        image: grafana/grafana:12.1.0
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /api/health, port: http}
        name: grafana
        ports:
        - {containerPort: 3000, name: http}
        readinessProbe:
          httpGet: {path: /api/health, port: http}
        resources:
          limits: {cpu: '1', memory: 1Gi}
          requests: {cpu: 100m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 30
          httpGet: {path: /api/health, port: http}
        volumeMounts:
        - {mountPath: /etc/grafana/provisioning/datasources, name: datasources, readOnly: true}
        - {mountPath: /etc/grafana/provisioning/dashboards, name: providers, readOnly: true}
        - {mountPath: /etc/grafana/dashboards, name: dashboards, readOnly: true}
        - {mountPath: /var/lib/grafana, name: state}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: grafana-datasources-c7mtc47b9b}
        name: datasources
      - configMap: {name: grafana-providers-2dddm7k986}
        name: providers
      - configMap: {name: grafana-dashboards-kmt9hdf6bk}
        name: dashboards
      - emptyDir: {}
        name: state
      - emptyDir: {}
        name: scratch
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels: {tier: service}
  name: inference
  namespace: sai
spec:
  selector:
    matchLabels: {app: inference}
  strategy:
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  template:
    metadata:
      labels: {app: inference, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [inference]
        command: [sai, service]
        env:
        - {name: SAI_INFERENCE__BACKEND, value: cuda}
        - {name: SAI_INFERENCE__MAX_BATCH, value: '2048'}
        - {name: SAI_INFERENCE__MAX_WAIT_MS, value: '1'}
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        - name: SAI_INFERENCE__THREADS
          valueFrom:
            resourceFieldRef: {resource: limits.cpu}
        image: sai:cuda
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '2', memory: 8Gi, nvidia.com/gpu: 1}
          requests: {cpu: '2', memory: 4Gi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      tolerations:
      - {effect: NoSchedule, key: nvidia.com/gpu, operator: Exists}
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels: {tier: bus}
  name: redis-leaves
  namespace: sai
spec:
  replicas: 1
  selector:
    matchLabels: {app: redis-leaves}
  strategy: {type: Recreate}
  template:
    metadata:
      labels: {app: redis-leaves, tier: bus}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [--appendonly, 'no']
        command: [redis-server, --port, '6379', --requirepass, $(REDISCLI_AUTH), --save, '', --maxmemory, 512mb, --maxmemory-policy, noeviction]
        env:
        - name: REDISCLI_AUTH
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        image: redis:7.4-bookworm
        livenessProbe:
          failureThreshold: 6
          tcpSocket: {port: redis}
        name: redis
        ports:
        - {containerPort: 6379, name: redis}
        readinessProbe:
          exec:
            command: [sh, -c, redis-cli -p 6379 ping | grep -q PONG]
          periodSeconds: 3
          timeoutSeconds: 3
        resources:
          limits: {cpu: '1', memory: 1280Mi}
          requests: {cpu: 250m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels: {tier: service}
  name: worker
  namespace: sai
spec:
  selector:
    matchLabels: {app: worker}
  template:
    metadata:
      labels: {app: worker, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [worker]
        command: [sai, service]
        env:
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        - {name: SAI_WORKER__BATCHES, value: '8'}
        image: sai:cpu
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '1', memory: 1Gi}
          requests: {cpu: 500m, memory: 512Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels: {tier: service}
  name: evaluator
  namespace: sai
spec:
  podManagementPolicy: Parallel
  replicas: 1
  selector:
    matchLabels: {app: evaluator}
  serviceName: metrics
  template:
    metadata:
      labels: {app: evaluator, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [evaluator]
        command: [sai, service]
        env:
        - {name: SAI_DIR, value: /data}
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        image: sai:cpu
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '1', memory: 1Gi}
          requests: {cpu: 50m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /data, name: data}
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
  volumeClaimTemplates:
  - metadata: {name: data}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 2Gi}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels: {tier: monitoring}
  name: prometheus
  namespace: sai
spec:
  selector:
    matchLabels: {app: prometheus}
  serviceName: prometheus
  template:
    metadata:
      labels: {app: prometheus, tier: monitoring}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/data, --storage.tsdb.retention.size=4GB, '--web.listen-address=0.0.0.0:9090']
        command: [prometheus]
        image: prom/prometheus:v3.5.0
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /-/healthy, port: http}
        name: prometheus
        ports:
        - {containerPort: 9090, name: http}
        readinessProbe:
          httpGet: {path: /-/ready, port: http}
        resources:
          limits: {cpu: '1', memory: 1Gi}
          requests: {cpu: 100m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        volumeMounts:
        - {mountPath: /etc/prometheus, name: settings, readOnly: true}
        - {mountPath: /data, name: data}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: prometheus-hk5bt799hc}
        name: settings
  volumeClaimTemplates:
  - metadata: {name: data}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 5Gi}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels: {tier: bus}
  name: redis
  namespace: sai
spec:
  replicas: 1
  selector:
    matchLabels: {app: redis}
  serviceName: redis
  template:
    metadata:
      labels: {app: redis, tier: bus}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [--appendonly, 'yes', --dir, /data]
        command: [redis-server, --port, '6379', --requirepass, $(REDISCLI_AUTH), --save, '', --maxmemory, 512mb, --maxmemory-policy, noeviction]
        env:
        - name: REDISCLI_AUTH
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        image: redis:7.4-bookworm
        livenessProbe:
          failureThreshold: 6
          tcpSocket: {port: redis}
        name: redis
        ports:
        - {containerPort: 6379, name: redis}
        readinessProbe:
          exec:
            command: [sh, -c, redis-cli -p 6379 ping | grep -q PONG]
          periodSeconds: 3
          timeoutSeconds: 3
        resources:
          limits: {cpu: '1', memory: 1280Mi}
          requests: {cpu: 250m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        volumeMounts:
        - {mountPath: /data, name: data}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
  volumeClaimTemplates:
  - metadata: {name: data}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 2Gi}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels: {tier: service}
  name: scheduler
  namespace: sai
spec:
  podManagementPolicy: Parallel
  replicas: 1
  selector:
    matchLabels: {app: scheduler}
  serviceName: metrics
  template:
    metadata:
      labels: {app: scheduler, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [scheduler]
        command: [sai, service]
        env:
        - {name: SAI_NEW_RUN_PRESET, value: gpu}
        - {name: SAI_TRAINING__DEVICE, value: cuda}
        - {name: SAI_DIR, value: /data}
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        image: sai:cpu
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '1', memory: 1Gi}
          requests: {cpu: 100m, memory: 256Mi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /data, name: data}
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
  volumeClaimTemplates:
  - metadata: {name: data}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 1Gi}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels: {tier: service}
  name: trainer
  namespace: sai
spec:
  podManagementPolicy: Parallel
  replicas: 1
  selector:
    matchLabels: {app: trainer}
  serviceName: metrics
  template:
    metadata:
      labels: {app: trainer, tier: service}
    spec:
      automountServiceAccountToken: false
      containers:
      - args: [trainer]
        command: [sai, service]
        env:
        - {name: SAI_DIR, value: /data}
        - {name: SAI_REDIS_URL, value: 'redis://redis:6379'}
        - {name: SAI_LEAF_REDIS_URL, value: 'redis://redis-leaves:6379'}
        - name: SAI_REDIS_PASSWORD
          valueFrom:
            secretKeyRef: {key: redis-password, name: sai-97h79gc9m4}
        - {name: SAI_CONFIG, value: /etc/sai/sai.toml}
        - {name: SAI_SERVICE__HOST, value: 0.0.0.0}
        - {name: SAI_SERVICE__PORT, value: '8000'}
        - {name: NUMBA_CACHE_DIR, value: /tmp/numba}
        - {name: HOME, value: /tmp}
        - name: SAI_SERVICE__TRAINER_THREADS
          valueFrom:
            resourceFieldRef: {resource: limits.cpu}
        image: sai:cuda
        livenessProbe:
          failureThreshold: 6
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 10
        name: sai
        ports:
        - {containerPort: 8000, name: http}
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          limits: {cpu: '3', memory: 8Gi, nvidia.com/gpu: 1}
          requests: {cpu: '3', memory: 4Gi}
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop: [ALL]
          readOnlyRootFilesystem: true
        startupProbe:
          failureThreshold: 150
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
        volumeMounts:
        - {mountPath: /data, name: data}
        - {mountPath: /etc/sai, name: settings, readOnly: true}
        - {mountPath: /tmp, name: scratch}
      enableServiceLinks: false
      securityContext:
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        runAsGroup: 10001
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 30
      tolerations:
      - {effect: NoSchedule, key: nvidia.com/gpu, operator: Exists}
      volumes:
      - configMap: {name: sai-t592dd6hc4}
        name: settings
      - emptyDir: {sizeLimit: 256Mi}
        name: scratch
  volumeClaimTemplates:
  - metadata: {name: data}
    spec:
      accessModes: [ReadWriteOnce]
      resources:
        requests: {storage: 50Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: default, namespace: sai}
spec:
  egress:
  - to:
    - podSelector: {}
  - ports:
    - {port: 53, protocol: UDP}
    - {port: 53, protocol: TCP}
  podSelector: {}
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: grafana-to-prometheus, namespace: sai}
spec:
  ingress:
  - from:
    - podSelector:
        matchLabels: {app: grafana}
    ports:
    - {port: 9090}
  podSelector:
    matchLabels: {app: prometheus}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: prometheus-to-services, namespace: sai}
spec:
  ingress:
  - from:
    - podSelector:
        matchLabels: {app: prometheus}
    ports:
    - {port: 8000}
  podSelector:
    matchLabels: {tier: service}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: services-to-redis, namespace: sai}
spec:
  ingress:
  - from:
    - podSelector:
        matchLabels: {tier: service}
    ports:
    - {port: 6379}
  podSelector:
    matchLabels: {tier: bus}
