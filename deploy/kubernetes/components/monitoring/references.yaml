# A run that is built together with these servers asks them, wherever they land.
namespace:
  - { kind: ConfigMap, path: data/prometheus-namespace }
  - { kind: MonitoringPlace, path: metadata/name }
namePrefix: &service
  - { kind: ConfigMap, path: data/prometheus-service }
nameSuffix: *service
nameReference:
  - kind: Service
    fieldSpecs:
      - { kind: Deployment, path: spec/template/spec/containers/env/value }
  # Else a copy in another namespace would take the first one's rights away.
  - kind: MonitoringPlace
    fieldSpecs:
      - { kind: ClusterRoleBinding, path: metadata/name }
