apiVersion: v1
kind: Namespace
metadata:
  name: sai
  labels:
    pod-security.kubernetes.io/enforce: restricted
