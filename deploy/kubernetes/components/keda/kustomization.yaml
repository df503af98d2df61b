apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scaler.yaml]
configurations: [references.yaml]
replacements:
  - source: { kind: ConfigMap, name: run, fieldPath: metadata.namespace }
    targets: [{ select: { kind: ScaledObject }, fieldPaths: [metadata.namespace] }]
# kubectl warns that vars are deprecated. Unlike replacements, they see the last overlay's namespace and prefix.
vars:
  - { name: RUN_NAME, objref: &facts { apiVersion: v1, kind: ConfigMap, name: run } }
  - { name: RUN_NAMESPACE, objref: *facts, fieldref: { fieldPath: metadata.namespace } }
  - { name: PROMETHEUS_SERVICE, objref: *facts, fieldref: { fieldPath: data.prometheus-service } }
  - { name: PROMETHEUS_NAMESPACE, objref: *facts, fieldref: { fieldPath: data.prometheus-namespace } }
  - { name: REQUESTS_PER_SERVER, objref: *facts, fieldref: { fieldPath: data.requests-per-inference-server } }
