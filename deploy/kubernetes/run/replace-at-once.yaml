# Old pods go before new ones come. Any gentler rollout waits for ever on a cluster that is full.
- op: add
  path: /spec/strategy
  value: { type: RollingUpdate, rollingUpdate: { maxSurge: 0, maxUnavailable: 100% } }
