apiVersion: apps/v1
kind: Deployment
metadata: { name: any }
spec:
  template:
    spec:
      containers:
        - name: sai
          env:
            - { name: REDIS_HOST, $patch: delete }
            - { name: SAI_REDIS_URL, value: null, valueFrom: { secretKeyRef: { name: redis, key: url } } }
            - { name: SAI_REDIS_PASSWORD, valueFrom: { secretKeyRef: { name: redis, key: password } } }
