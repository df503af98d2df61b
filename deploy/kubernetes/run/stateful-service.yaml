apiVersion: apps/v1
kind: StatefulSet
metadata: { name: any }
spec:
  serviceName: metrics
  replicas: 1
  # Otherwise a pod that never gets ready, as with a mistyped setting, would block its own repair.
  podManagementPolicy: Parallel
  template:
    spec:
      containers:
        - name: sai
          env:
            - { name: SAI_DIR, value: /data }
          volumeMounts:
            - { name: data, mountPath: /data }
