apiVersion: apps/v1
kind: StatefulSet
metadata: { name: prometheus, labels: { tier: monitoring } }
spec:
  selector: { matchLabels: { app: prometheus } }
  serviceName: prometheus
  template:
    metadata: { labels: { app: prometheus, app.kubernetes.io/name: prometheus, tier: monitoring } }
    spec:
      serviceAccountName: prometheus
      containers:
        - name: prometheus
          image: prom/prometheus:v3.5.0
          command: [prometheus]
          args:
            - --config.file=/etc/prometheus/prometheus.yml
            - --storage.tsdb.path=/data
            - --storage.tsdb.retention.size=4GB
            - --web.listen-address=0.0.0.0:9090
          ports:
            - { name: http, containerPort: 9090 }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
          livenessProbe: { httpGet: { path: /-/healthy, port: http }, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /-/ready, port: http } }
          volumeMounts:
            - { name: settings, mountPath: /etc/prometheus, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - { name: settings, configMap: { name: prometheus } }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 5Gi } } }
---
apiVersion: v1
kind: Service
metadata: { name: prometheus }
spec:
  selector: { app: prometheus }
  ports:
    - { name: http, port: 9090 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: prometheus }
spec:
  selector: { matchLabels: { app: prometheus, tier: monitoring } }
  maxUnavailable: 0
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: grafana, labels: { tier: monitoring } }
spec:
  selector: { matchLabels: { app: grafana } }
  template:
    metadata: { labels: { app: grafana, tier: monitoring } }
    spec:
      initContainers:
        - name: check-password
          image: grafana/grafana:12.1.0
          command: [sh, -c]
          args:
            - >-
              [ "$PASSWORD" != replace-this-grafana-password ] ||
              { echo "the Grafana password is still the placeholder; replace it in secrets.env"; exit 1; }
          env:
            - name: PASSWORD
              valueFrom: { secretKeyRef: { name: sai, key: grafana-password } }
          resources:
            requests: { cpu: 100m, memory: 32Mi }
            limits: { cpu: 100m, memory: 32Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          terminationMessagePolicy: FallbackToLogsOnError
      containers:
        - name: grafana
          image: grafana/grafana:12.1.0
          env:
            - { name: PROMETHEUS_HOST, value: prometheus }
            - name: GF_SECURITY_ADMIN_PASSWORD
              valueFrom: { secretKeyRef: { name: sai, key: grafana-password } }
            - { name: GF_ANALYTICS_REPORTING_ENABLED, value: "false" }
            - { name: GF_PLUGINS_PREINSTALL_DISABLED, value: "true" }
          ports:
            - { name: http, containerPort: 3000 }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
          startupProbe: { httpGet: { path: /api/health, port: http }, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /api/health, port: http }, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /api/health, port: http } }
          volumeMounts:
            - { name: datasources, mountPath: /etc/grafana/provisioning/datasources, readOnly: true }
            - { name: providers, mountPath: /etc/grafana/provisioning/dashboards, readOnly: true }
            - { name: dashboards, mountPath: /etc/grafana/dashboards, readOnly: true }
            - { name: state, mountPath: /var/lib/grafana }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: datasources, configMap: { name: grafana-datasources } }
        - { name: providers, configMap: { name: grafana-providers } }
        - { name: dashboards, configMap: { name: grafana-dashboards } }
        - { name: state, emptyDir: {} }
        - { name: scratch, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata: { name: grafana }
spec:
  selector: { app: grafana }
  ports:
    - { name: http, port: 3000 }
