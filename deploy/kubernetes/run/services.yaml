# What the six services share is in every-service.yaml and stateful-service.yaml.
# The Deployments state no replicas, so `kubectl apply` does not undo `kubectl scale`.
# A StatefulSet's selector and claim template cannot change. To grow a volume, patch its claim.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: scheduler, labels: { tier: service } }
spec:
  selector: { matchLabels: { app: scheduler } }
  template:
    metadata: { labels: { app: scheduler, tier: service } }
    spec:
      containers:
        - name: sai
          args: [scheduler]
          env:
            - { name: SAI_EXACT_SETTINGS, value: "1" } # what leaves sai.toml leaves the run
            - { name: SAI_PAUSE_FILE, value: /etc/pause/paused }
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
          volumeMounts:
            - { name: pause, mountPath: /etc/pause, readOnly: true }
      volumes:
        - { name: pause, configMap: { name: pause, optional: true } }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 1Gi } } }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: trainer, labels: { tier: service } }
spec:
  selector: { matchLabels: { app: trainer } }
  template:
    metadata: { labels: { app: trainer, tier: service } }
    spec:
      containers:
        - name: sai
          args: [trainer]
          env:
            - name: SAI_SERVICE__TRAINER_THREADS
              valueFrom: { resourceFieldRef: { resource: limits.cpu } }
          resources:
            requests: { cpu: "3", memory: 2Gi }
            limits: { cpu: "3", memory: 4Gi }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 50Gi } } }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: evaluator, labels: { tier: service } }
spec:
  selector: { matchLabels: { app: evaluator } }
  template:
    metadata: { labels: { app: evaluator, tier: service } }
    spec:
      containers:
        - name: sai
          args: [evaluator]
          resources:
            requests: { cpu: 50m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec: { accessModes: [ReadWriteOnce], resources: { requests: { storage: 2Gi } } }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: inference, labels: { tier: service, scales: "true" } }
spec:
  selector: { matchLabels: { app: inference } }
  template:
    metadata: { labels: { app: inference, tier: service } }
    spec:
      containers:
        - name: sai
          args: [inference]
          env:
            - name: SAI_INFERENCE__THREADS
              valueFrom: { resourceFieldRef: { resource: limits.cpu } }
          resources:
            requests: { cpu: "3", memory: 512Mi } # a node of 4 cores never has 4 to give
            limits: { cpu: "4", memory: 2Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: worker, labels: { tier: service, scales: "true" } }
spec:
  selector: { matchLabels: { app: worker } }
  template:
    metadata:
      labels: { app: worker, tier: service }
      annotations: { cluster-autoscaler.kubernetes.io/safe-to-evict: "true" }
    spec:
      priorityClassName: sai-spare
      tolerations:
        - { key: cloud.google.com/gke-spot, operator: Exists, effect: NoSchedule }
        - { key: cloud.google.com/gke-preemptible, operator: Exists, effect: NoSchedule }
        - { key: kubernetes.azure.com/scalesetpriority, operator: Exists, effect: NoSchedule }
      containers:
        - name: sai
          args: [worker]
          env:
            - { name: SAI_WORKER__BATCHES, value: "8" } # two for each thread of an inference server
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { cpu: "1", memory: 1Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: branch-selector, labels: { tier: service } }
spec:
  selector: { matchLabels: { app: branch-selector } }
  template:
    metadata: { labels: { app: branch-selector, tier: service } }
    spec:
      containers:
        - name: sai
          args: [branch-selector]
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { cpu: "1", memory: 512Mi }
---
apiVersion: v1
kind: Service
metadata: { name: metrics }
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { sai-run: run, tier: service }
  ports:
    - { name: http, port: 8000 }
