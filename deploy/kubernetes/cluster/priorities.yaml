# Inference servers have no class, and so rank between these two.
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata: { name: sai-essential }
value: 1000
description: The pods that a run has one of. They take the place of workers first, and then of inference servers.
---
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata: { name: sai-spare }
value: -5 # the cluster autoscaler adds no node for a pod below -10
preemptionPolicy: Never
description: Workers. They give way to any other pod, and hand their games back with their moves.
