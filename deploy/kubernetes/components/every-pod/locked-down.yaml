- { op: add, path: /spec/template/spec/automountServiceAccountToken, value: false }
- { op: add, path: /spec/template/spec/enableServiceLinks, value: false }
- { op: add, path: /spec/template/spec/terminationGracePeriodSeconds, value: 30 }
- op: add
  path: /spec/template/spec/securityContext
  value:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: { type: RuntimeDefault }
- op: add
  path: /spec/template/spec/containers/0/securityContext
  value:
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities: { drop: [ALL] }
- { op: add, path: /spec/template/spec/containers/0/terminationMessagePolicy, value: FallbackToLogsOnError }
