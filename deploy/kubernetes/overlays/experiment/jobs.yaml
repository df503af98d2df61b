apiVersion: batch/v1
kind: Job
metadata: { name: experiment }
spec:
  completionMode: Indexed
  completions: 4 # arms times seeds, as `sai experiment --check --json` lists them
  parallelism: 4
  backoffLimitPerIndex: 3
  podFailurePolicy: # a pod that is evicted, or loses its node, resumes its run at no cost to that limit
    rules:
      - { action: Ignore, onPodConditions: [{ type: DisruptionTarget }] }
      - { action: Ignore, onExitCodes: { operator: In, values: [130] } }
  template:
    metadata: { labels: { app: experiment } }
    spec:
      containers:
        - name: sai
          args: [--index, $(JOB_COMPLETION_INDEX)]
---
# It scores and compares the runs, once it is let go.
apiVersion: batch/v1
kind: Job
metadata: { name: comparison }
spec:
  suspend: true
  template:
    metadata: { labels: { app: comparison } }
    spec:
      containers:
        - name: sai
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: experiment }
spec:
  podSelector: { matchExpressions: [{ key: app, operator: In, values: [experiment, comparison] }] }
  policyTypes: [Ingress, Egress] # each run has its Redis in its own pod
