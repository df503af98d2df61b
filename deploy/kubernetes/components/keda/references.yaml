varReference:
  - { kind: ScaledObject, path: spec/triggers/metadata }
nameReference:
  - { kind: Deployment, fieldSpecs: [{ kind: ScaledObject, path: spec/scaleTargetRef/name }] }
  - { kind: StatefulSet, fieldSpecs: [{ kind: ScaledObject, path: spec/scaleTargetRef/name }] }
