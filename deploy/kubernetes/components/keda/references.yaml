nameReference:
  - { kind: Deployment, fieldSpecs: [{ kind: ScaledObject, path: spec/scaleTargetRef/name }] }
  - { kind: StatefulSet, fieldSpecs: [{ kind: ScaledObject, path: spec/scaleTargetRef/name }] }
# A renaming outdates the queries. It then leaves a field that the API server refuses, until ./names has run again.
namespace: &outdated
  - { kind: ScaledObject, path: spec/add-keda-names-to-the-transformers, create: true }
namePrefix: *outdated
nameSuffix: *outdated
