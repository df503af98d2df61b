# A pod with a volume stays off spot nodes, and no autoscaler moves it. A PodDisruptionBudget selects the label.
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: any }
spec:
  template:
    metadata:
      labels: { stateful: "true" }
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict: "false"
        karpenter.sh/do-not-disrupt: "true"
    spec:
      affinity:
        nodeAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            nodeSelectorTerms:
              - matchExpressions:
                  - { key: cloud.google.com/gke-spot, operator: NotIn, values: ["true"] }
                  - { key: cloud.google.com/gke-preemptible, operator: NotIn, values: ["true"] }
                  - { key: eks.amazonaws.com/capacityType, operator: NotIn, values: [SPOT] }
                  - { key: karpenter.sh/capacity-type, operator: NotIn, values: [spot] }
                  - { key: kubernetes.azure.com/scalesetpriority, operator: NotIn, values: [spot] }
