apiVersion: apps/v1
kind: Deployment
metadata: { name: inference, namespace: sai }
spec:
  template:
    spec:
      tolerations:
        - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }
      containers:
        - name: sai
          image: sai-cuda
          env:
            - { name: SAI_INFERENCE__BACKEND, value: cuda }
          resources:
            requests: { cpu: "2", memory: 4Gi } # a core for the server, and one for its Redis
            limits: { cpu: "3", memory: 8Gi, nvidia.com/gpu: 1 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: trainer, namespace: sai }
spec:
  template:
    spec:
      tolerations:
        - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }
      containers:
        - name: sai
          image: sai-cuda
          resources:
            requests: { memory: 4Gi }
            limits: { memory: 8Gi, nvidia.com/gpu: 1 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: scheduler, namespace: sai }
spec:
  template:
    spec:
      containers:
        - name: sai
          env:
            - { name: SAI_NEW_RUN_PRESET, value: gpu } # a run that has begun keeps its settings
            - { name: SAI_TRAINING__DEVICE, value: cuda }
---
apiVersion: v1
kind: ConfigMap
metadata: { name: run, namespace: sai }
data:
  requests-per-inference-server: "32" # about 16 fill a batch, and a server has 2 threads
