# Nothing comes in but what the policies below allow, and nothing leaves the namespace but DNS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: default }
spec:
  podSelector: { matchLabels: { sai-run: run } }
  policyTypes: [Ingress, Egress]
  egress:
    - to: [{ podSelector: {} }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: services-to-redis }
spec:
  podSelector: { matchLabels: { sai-run: run, tier: bus } }
  ingress:
    - from: [{ podSelector: { matchLabels: { sai-run: run, tier: service } } }]
      ports: [{ port: 6379 }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: workers-to-inference }
spec:
  podSelector: { matchLabels: { sai-run: run, app: inference } }
  ingress: # each server starts a Redis for its leaves, on any free port
    - from: [{ podSelector: { matchLabels: { sai-run: run, app: worker } } }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: prometheus-to-services }
spec:
  podSelector: { matchLabels: { sai-run: run, tier: service } }
  ingress:
    - from: [{ namespaceSelector: {}, podSelector: { matchLabels: { app.kubernetes.io/name: prometheus } } }]
      ports: [{ port: 8000 }]
