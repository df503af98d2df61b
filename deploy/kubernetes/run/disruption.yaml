apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: stateful }
spec:
  selector: { matchLabels: { sai-run: run, stateful: "true" } }
  maxUnavailable: 0
  unhealthyPodEvictionPolicy: AlwaysAllow
