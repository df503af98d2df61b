apiVersion: builtin
kind: ReplacementTransformer
metadata: { name: names }
replacements:
  - source: { kind: ConfigMap, name: run, fieldPath: metadata.namespace }
    targets:
      - { select: { kind: ScaledObject }, fieldPaths: [metadata.namespace] }
      - { select: &facts { kind: ConfigMap, name: run }, fieldPaths: [data.run-label], options: { delimiter: / } }
  - source: { kind: ConfigMap, name: run, fieldPath: metadata.name }
    targets: [{ select: *facts, fieldPaths: [data.run-label], options: { delimiter: /, index: 1 } }]
  # The label is the first and the third text in quotes, and the fifth where there is a load.
  - source: { kind: ConfigMap, name: run, fieldPath: data.run-label }
    targets:
      - { select: { kind: ScaledObject }, fieldPaths: &query [spec.triggers.0.metadata.query], options: { delimiter: '"', index: 1 } }
      - { select: { kind: ScaledObject }, fieldPaths: *query, options: { delimiter: '"', index: 5 } }
      - { select: { kind: ScaledObject, name: worker }, fieldPaths: *query, options: { delimiter: '"', index: 9 } }
      - { select: { kind: ScaledObject, name: inference }, fieldPaths: *query, options: { delimiter: '"', index: 9 } }
  - source: { kind: ConfigMap, name: run, fieldPath: data.prometheus-service }
    targets: [{ select: *facts, fieldPaths: [data.prometheus-url], options: { delimiter: //, index: 1 } }]
  - source: { kind: ConfigMap, name: run, fieldPath: data.prometheus-url }
    targets:
      - { select: { kind: ScaledObject }, fieldPaths: &address [spec.triggers.0.metadata.serverAddress], options: { delimiter: . } }
  - source: { kind: ConfigMap, name: run, fieldPath: data.prometheus-namespace }
    targets: [{ select: { kind: ScaledObject }, fieldPaths: *address, options: { delimiter: ., index: 1 } }]
  - source: { kind: ConfigMap, name: run, fieldPath: data.requests-per-inference-server }
    targets: [{ select: { kind: ScaledObject, name: inference }, fieldPaths: [spec.triggers.0.metadata.threshold] }]
---
apiVersion: builtin
kind: PatchTransformer
metadata: { name: up-to-date }
target: { kind: ScaledObject }
patch: |-
  { apiVersion: keda.sh/v1alpha1, kind: ScaledObject, metadata: { name: any }, spec: { add-keda-names-to-the-transformers: null } }
