apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: grafana }
spec:
  podSelector: { matchLabels: { app: grafana, tier: monitoring } }
  policyTypes: [Ingress, Egress]
  egress:
    - to: [{ podSelector: {} }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: prometheus }
spec:
  podSelector: { matchLabels: { app: prometheus, tier: monitoring } }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: { matchLabels: { app: grafana } }
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: keda } }
        - namespaceSelector: { matchLabels: { sai-scaler: "true" } } # KEDA's, if it has another name
      ports: [{ port: 9090 }]
  egress:
    - to: [{ namespaceSelector: {}, podSelector: { matchLabels: { tier: service } } }]
      ports: [{ port: 8000 }]
    # The API server, whose address differs from one cluster to the next.
    - ports: [{ port: 443 }, { port: 6443 }, { port: 8443 }]
