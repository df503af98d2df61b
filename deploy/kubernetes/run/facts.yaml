# Never deployed. Its name follows namePrefix, and becomes the label sai-run, which tells runs apart.
apiVersion: v1
kind: ConfigMap
metadata:
  name: run
  annotations: { config.kubernetes.io/local-config: "true" }
# For KEDA. An overlay may patch them.
data:
  prometheus-service: prometheus
  prometheus-namespace: sai
  requests-per-inference-server: "6" # one for each of its 4 threads, and 2 that wait
  # components/keda/names works these out.
  run-label: sai/run
  prometheus-url: http://prometheus
---
# Not deployed either: an operator makes it to pause the run. It stands here so that its name follows namePrefix.
apiVersion: v1
kind: ConfigMap
metadata:
  name: pause
  annotations: { config.kubernetes.io/local-config: "true" }
