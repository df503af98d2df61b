# A Redis from outside, in place of the run's own. The Secret `redis` has its `url` and its `password`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { labelSelector: tier=bus }
    patch: |-
      { $patch: delete, apiVersion: apps/v1, kind: StatefulSet, metadata: { name: any } }
  - target: { kind: Service|NetworkPolicy, name: redis|services-to-redis }
    patch: |-
      { $patch: delete, apiVersion: v1, kind: Service, metadata: { name: any } }
  - target: { kind: NetworkPolicy, name: default }
    patch: |-
      # The ports of AWS, Google and Azure. Add yours if it is another.
      - { op: add, path: /spec/egress/-, value: { ports: [{ port: 6378, endPort: 6380 }, { port: 10000 }] } }
  - { path: address.yaml, target: { kind: Deployment|StatefulSet, labelSelector: tier=service } }
