# The fields that follow namePrefix and nameSuffix, besides those that kustomize knows.
nameReference:
  - kind: Service
    fieldSpecs:
      - { kind: Deployment, path: spec/template/spec/containers/env/value }
      - { kind: StatefulSet, path: spec/template/spec/containers/env/value }
  - kind: ConfigMap
    fieldSpecs:
      - { path: spec/template/metadata/labels/sai-run }
      - { kind: Service, path: spec/selector/sai-run }
      - { kind: PodDisruptionBudget, path: spec/selector/matchLabels/sai-run }
      - { kind: NetworkPolicy, path: spec/podSelector/matchLabels/sai-run }
      - { kind: NetworkPolicy, path: spec/ingress/from/podSelector/matchLabels/sai-run }
